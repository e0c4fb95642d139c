"""Any named output in a few lines of words, whatever its axes."""

import numpy as np

from rhobar.experiment.axes import BY_SETTING, axis_labels
from rhobar.posterior import BasePosterior, Quantity
from rhobar.records.outputs import TOTAL_PAIRS, Output
from rhobar.report.findings import in_findings


def listed_outputs(post: BasePosterior) -> list[Output]:
    """Those that no finding puts into words. A long log gives its total in place of each row's."""
    hidden = in_findings(post) | ({"pairs"} if TOTAL_PAIRS in post.apparatus else set())
    return [each for each in post.outputs if each.name not in hidden]


def labels_of(post: BasePosterior, output: Output) -> list[list[str]]:
    """Along each axis."""
    sizes = post.apparatus[output.name].shape[2:]
    return [axis_labels(post.data, *axis) for axis in zip(output.axes, sizes, strict=True)]


def lines_of(post: BasePosterior, output: Output) -> list[str]:
    """One line for each entry, which gives the range over the settings, and then any note."""
    if output.name == "pairs":  # Those of a long log are too many to hold.
        settings = axis_labels(post.data, "setting", post.data.settings)
        return [f"{_span(post.pairs, settings)} {output.unit}"]
    draws, labels = post.apparatus[output.name], labels_of(post, output)
    across = next((k for k, axis in enumerate(output.axes) if axis in BY_SETTING), None)
    settings = [""] if across is None else labels.pop(across)
    draws = draws[..., np.newaxis] if across is None else np.moveaxis(draws, 2 + across, -1)
    lines = []
    for place in np.ndindex(draws.shape[2:-1]):
        name = " ".join(along[k] for along, k in zip(labels, place, strict=True))
        span = _span(Quantity(draws[(slice(None), slice(None), *place)]), settings)
        lines.append(f"{name}  {span} {output.unit}".strip())
    return [*lines, output.note] if output.note else lines


def _span(values: Quantity, labels: list[str]) -> str:
    """One value, or the lowest and the highest with their settings. Exact ones have no ± 0."""
    places = values.mean.argmin(), values.mean.argmax()
    low, high = (str(values[k]).removesuffix(" ± 0") for k in places)
    return low if low == high else f"{low} ({labels[places[0]]}) to {high} ({labels[places[1]]})"
