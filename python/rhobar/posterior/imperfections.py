"""What a posterior found wrong with the apparatus, as sizes and as sentences."""

from collections.abc import Mapping, Sequence

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.experiment import BaseExperiment
from rhobar.experiment.axes import axis_labels
from rhobar.faults import FAULTS, Finding, Scale, fault_named
from rhobar.posterior.pairing import Origin
from rhobar.posterior.quantity import Quantity, drawn_from
from rhobar.records.outputs import Output
from rhobar.terminal import for_stdout


class Imperfections(dict[str, Quantity]):
    """The size of each imperfection in the model, by name. It prints as sentences.

    Attributes
    ----------
    sentences : dict of str
        For each name, its size and its clearest error in a physicist's units.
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
    origin: Origin,
) -> Imperfections:
    by_name = {each.name: each for each in outputs}
    sizes = {name: drawn_from(origin, apparatus[name]) for name in faults_among(apparatus)}
    sentences = {}
    for name in sizes:
        if (output := by_name.get(f"{name}_errors")) is not None and len(output.axes) == 1:
            fault, errors = fault_named(name), Quantity(apparatus[output.name])
            labels = axis_labels(data, output.axes[0], len(errors.mean))
            found = _finding(fault.scale, apparatus[name], errors, labels, output)
            sentences[name] = fault.sentence(found)
    return Imperfections(sizes, sentences)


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
