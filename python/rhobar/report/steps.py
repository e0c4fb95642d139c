"""For a referee: a table from plain maximum likelihood, through each correction, to the quotes."""

from rhobar import measures
from rhobar.posterior import BasePosterior
from rhobar.report.figures import Figure, digits_of
from rhobar.report.targets import Target

CAPTION = (
    "Each row is the best fit once its correction joins those above it, with its deviance and its "
    "degrees of freedom. The last row takes out the bias that comes of holding a fit positive."
)


def step_table(
    post: BasePosterior, target: Target | None, found: dict[str, Figure]
) -> list[list[str]]:
    """With its header. It is empty if neither measure has a quote."""
    functions = {
        "fidelity": lambda state: measures.fidelity(state, target and target.state),
        "concurrence": measures.concurrence,
        "purity": measures.purity,
    }
    keys = [key for key in functions if key in found and found[key].value is not None][:2]
    if not keys:
        return []
    rows = [["", *(found[key].title for key in keys), "Deviance", "Freedom"]]
    for step in post._steps:
        values = (
            digits_of(float(functions[key](step.state)), quote.std / 10)
            for key in keys
            if (quote := found[key].value)
        )
        title = f"+ {step.correction}" if step.correction else "Plain maximum likelihood"
        rows.append([title, *values, f"{abs(step.deviance):.0f}", str(step.degrees_of_freedom)])
    return [*rows, ["Quoted", *(found[key].text for key in keys), "", ""]]
