"""The ``demo`` command: the paper's result, and then what the default model makes of its table."""

from argparse import Namespace

from rhobar import examples, measures
from rhobar.cli import console, flags
from rhobar.cli.commands import run_one
from rhobar.cli.results import Results
from rhobar.estimation import estimate_quietly
from rhobar.options.table import Request
from rhobar.posterior import Posterior, Quantity
from rhobar.report.findings import added_terms
from rhobar.report.lines import paragraphs
from rhobar.report.targets import Target

DEMO = {
    "prior": "uniform",
    "efficiencies": "per-setting",
    "use_dark": False,
    "target": "psi+",
    "seed": 1,
}
_KEPT = ("seed", "threads", "progress", "max_seconds")


def demo(given: Namespace) -> int:
    data = examples.example()
    results = Results(given, [data.name])
    post, target = run_one(data, given, results), results.target(data)
    model = flags.keywords(given, flags.MODEL)
    if given.json or target is None or any(DEMO.get(name) != model[name] for name in model):
        return results.finish_one(post)
    assert isinstance(post, Posterior)
    root = Quantity(measures.root_fidelity(post.draws, target.state))
    console.show(f"Under the paper's model, the root fidelity to {target.name} is {root}.\n")
    code = results.finish_one(post)
    kept = {name: getattr(given, name) for name in _KEPT if name in given}
    fuller = estimate_quietly(data, Request(ess=200, checks=False, **kept))
    assert isinstance(fuller, Posterior)
    console.show("\n" + _beyond_the_paper(fuller, target))
    return code


def _beyond_the_paper(post: Posterior, target: Target) -> str:
    text = (
        "Like most real tables, this one misses the paper's model by more than shot noise, so the "
        "error bars above are too small. By default rhobar looks for the cause, and here it finds "
        f"{added_terms(post) or 'none in the time given'}. The root fidelity to quote is "
        f"then {post.quote('root_fidelity', target.state)}, and the fidelity "
        f"{post.quote('fidelity', target.state)}. To see that result in full, run:"
    )
    command = "    rhobar demo --efficiencies shared --dark --prior layered"
    return "\n".join([*paragraphs([("", text)], 0), command])
