"""One short run, so that each vector level shows that it samples."""

import rhobar
from support.runs import run


def test_papers_root_fidelity():
    post = run(
        rhobar.example(), efficiencies="per-setting", use_dark=False, prior="uniform", ess=10_000
    )
    assert str(post.root_fidelity("psi+")) == "0.9838 ± 0.0005"


def test_the_slice_sampler_needs_few_evaluations_for_the_papers_state():
    """One angle at a time, an effective draw takes about 30,000."""
    # Under an emulator it needs more than the default time.
    options = {"efficiencies": "per-setting", "use_dark": False, "max_seconds": 900}
    post = run(rhobar.example(), sampler="slice", chains=2, ess=3000, **options)
    assert post.diagnostics.evaluations < 300 * post.diagnostics.ess_bulk
    found = post.root_fidelity("psi+")
    assert abs(found.mean - 0.9838) < 5e-5 + 4 * found.mcse
    assert 0.00045 < found.std < 0.00055
