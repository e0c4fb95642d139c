"""One short run, so that each vector level shows that it samples."""

import rhobar
from support.runs import run


def test_papers_root_fidelity():
    post = run(
        rhobar.example(), efficiencies="per-setting", use_dark=False, prior="uniform", ess=10_000
    )
    assert str(post.root_fidelity("psi+")) == "0.9838 ± 0.0005"
