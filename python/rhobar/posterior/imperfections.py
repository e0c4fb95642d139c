"""What a posterior found wrong with the apparatus, as sizes and as sentences."""

from collections.abc import Mapping, Sequence

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.experiment import BaseExperiment
from rhobar.experiment.axes import PREPARED, axis_labels
from rhobar.inference.imperfection_kinds import KINDS
from rhobar.inference.outputs import Output
from rhobar.posterior.pairing import Origin
from rhobar.posterior.quantity import Quantity, drawn_from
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


def imperfections_of(
    data: BaseExperiment,
    apparatus: Mapping[str, FloatArray],
    outputs: Sequence[Output],
    origin: Origin,
) -> Imperfections:
    by_name = {each.name: each for each in outputs}
    sizes = {name: drawn_from(origin, apparatus[name]) for name in KINDS if name in apparatus}
    sentences = {}
    for name, size in sizes.items():
        if (output := by_name.get(f"{name}_errors")) is not None and len(output.axes) == 1:
            errors = Quantity(apparatus[output.name])
            labels = axis_labels(data, output.axes[0], len(errors.mean))
            sentences[name] = _sentence(name, size, errors, labels, bool(output.note))
    return Imperfections(sizes, sentences)


def _with_unit(value: Quantity, unit: str, factor: float = 1) -> str:
    text = str(factor * value).removesuffix(" ± 0")
    return text.replace(" ±", f"{unit} ±") + unit


def _sentence(name: str, size: Quantity, errors: Quantity, labels: list[str], noted: bool) -> str:
    if name == "unpaired":
        shares = [f"{_with_unit(errors[k], '%')} of {party}'s" for k, party in enumerate(labels)]
        text = f"{', '.join(shares[:-1])} and {shares[-1]} singles have no partner."
        if not noted:
            return text
        return f"At least {text} Each efficiency is then too low by its partner's share."
    worst = int(np.argmax(np.abs(errors.mean)))
    if name == "misalignment":
        party, analyser = labels[worst].split(" ", 1)
        overall = _with_unit(Quantity(np.degrees(size.draws).round(10)), "°")
        has_inputs = any(PREPARED in each for each in labels)
        return (
            f"{party}'s {analyser} {'state' if PREPARED in analyser else 'analyser'} is "
            f"{_with_unit(errors[worst], '°')} off on the Bloch sphere. The "
            f"{'preparations and ' * has_inputs}analysers scatter by {overall} in each direction."
        )
    sign = 1 if errors.mean[worst] > 0 else -1
    amount = f"{_with_unit(errors[worst], '%', sign)} {'more' if sign > 0 else 'less'}"
    overall = _with_unit(size, "%", 100)
    if name == "throughput":
        detector, analyser = labels[worst].split(" ", 1)
        return (
            f"Detector {detector} counts {amount} than expected behind the {analyser} analyser. "
            f"Throughputs scatter by {overall}."
        )
    if name == "brightness":
        return (
            f"With the state that row {worst + 1} ({labels[worst]}) prepares, the source gives "
            f"{amount} than usual. The preparations scatter by {overall}."
        )
    if name == "pairing":
        return (
            f"In row {worst + 1} ({labels[worst]}) the singles give {amount} coincidences than "
            f"usual. The rows scatter by {overall}."
        ).replace("less coin", "fewer coin")
    return (
        f"In row {worst + 1} ({labels[worst]}) the source gives {amount} than usual. Its rate "
        f"scatters by {overall}."
    )
