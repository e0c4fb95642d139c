"""What a posterior found wrong with the apparatus, as sizes and as sentences."""

from collections.abc import Mapping, Sequence

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.experiment import BaseExperiment
from rhobar.experiment.axes import axis_labels
from rhobar.faults import FAULTS, Finding, Scale, fault_named, row_words
from rhobar.posterior.pairing import Origin
from rhobar.posterior.quantity import Quantity, drawn_from
from rhobar.records.cause import CERTAIN, Cause
from rhobar.records.outputs import Output
from rhobar.terminal import for_stdout


class Imperfections(dict[str, Quantity]):
    """The size of each imperfection in the model, by name. It prints as sentences.

    Attributes
    ----------
    sentences : dict of str
        For each name, its size and its clearest error in a physicist's units. Where a rival fits
        too, it gives the fault's probability and a rough size.
    """

    def __init__(self, sizes: Mapping[str, Quantity], sentences: Mapping[str, str]) -> None:
        super().__init__(sizes)
        self.sentences = dict(sentences)

    def __repr__(self) -> str:
        lines = (f"{name}: {text}" for name, text in self.sentences.items())
        return for_stdout("\n".join(lines) or "{}")


def faults_among(apparatus: Mapping[str, FloatArray]) -> list[str]:
    """The library's, and then any other size that comes with errors under its name."""
    others = [name for name in apparatus if name not in FAULTS and f"{name}_errors" in apparatus]
    known = [name for name in FAULTS if name in apparatus]
    return known + [name for name in others if apparatus[name].ndim == 2]


def imperfections_of(
    data: BaseExperiment,
    apparatus: Mapping[str, FloatArray],
    outputs: Sequence[Output],
    causes: Sequence[Cause],
    origin: Origin,
) -> Imperfections:
    by_name = {each.name: each for each in outputs}
    sizes = {name: drawn_from(origin, apparatus[name]) for name in faults_among(apparatus)}
    weighed, sentences = {each.name: each for each in causes}, {}
    for name in sizes:
        cause, output = weighed.get(name), by_name.get(f"{name}_errors")
        if cause is not None and cause.probability < CERTAIN:
            sentences[name] = _possibility(cause, data)
        elif output is not None and len(output.axes) == 1:
            fault, errors = fault_named(name), Quantity(apparatus[output.name])
            labels = axis_labels(data, output.axes[0], len(errors.mean))
            if cause is not None and cause.places:
                rows = dict.fromkeys(place % data.settings for place in cause.places)
                labels = [" or ".join(row_words(row, data.labels) for row in rows)] * len(labels)
            found = _finding(fault.scale, apparatus[name], errors, labels, output)
            sentences[name] = fault.sentence(found)
    return Imperfections(sizes, sentences)


def _possibility(cause: Cause, data: BaseExperiment) -> str:
    text = f"It has a probability of {cause.probability:.0%}"
    if cause.places:
        return text + (
            "." if cause.row is None else f", most likely in {row_words(cause.row, data.labels)}."
        )
    factor, symbol, _ = fault_named(cause.name).scale
    return f"{text}, and would be about {float(f'{factor * cause.size:.1g}'):g}{symbol} in size."


def _finding(
    scale: Scale, size: FloatArray, errors: Quantity, labels: list[str], output: Output
) -> Finding:
    """The errors are stored as they are shown, and the size as a fraction or in radians."""
    worst = int(np.argmax(np.abs(errors.mean)))
    is_more = bool(errors.mean[worst] > 0)
    # Rounded, so that a known size gets no error bar from the change of unit.
    shown = Quantity((scale.factor * size).round(10))
    return Finding(
        size=_with_unit(shown, scale.symbol),
        labels=labels,
        error=lambda k: _with_unit(errors[k], scale.symbol),
        worst=worst,
        amount=_with_unit(errors[worst] if is_more else -errors[worst], scale.symbol),
        is_more=is_more,
        is_least=bool(output.note),
    )


def _with_unit(value: Quantity, unit: str) -> str:
    return str(value).removesuffix(" ± 0").replace(" ±", f"{unit} ±") + unit
