"""The wording of each fault of the apparatus. The core declares all else about it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rhobar._core import inner_loop
from rhobar.experiment.axes import PREPARED

SCATTER = "scatter"  # Excess noise is weighed beside the faults.
KINDS = {each.name: each for each in inner_loop.fault_kinds()}
NAMEABLE = [name for name, kind in KINDS.items() if not kind.is_of_one_count()]


class Finding(NamedTuple):
    """What a posterior found of one fault. Each figure is text, with its error bar and its unit.

    `error` gives the error at one of the `labels`. The largest is at `worst`: `amount` is its
    magnitude, and `is_more` its sign. `is_least` says that the errors are only lower bounds.
    """

    size: str
    labels: Sequence[str]
    error: Callable[[int], str]
    worst: int
    amount: str
    is_more: bool
    is_least: bool

    @property
    def label(self) -> str:
        return self.labels[self.worst]

    @property
    def row(self) -> str:
        return row_words(self.worst, self.labels)

    def change(self, less: str = "less") -> str:
        return f"{self.amount} {'more' if self.is_more else less}"


class Scale(NamedTuple):
    """How a size is shown: times `factor`, and followed by `symbol`."""

    factor: float
    symbol: str
    format: str


_PERCENT = Scale(100, "%", ".1f")
_DEGREES = Scale(math.degrees(1), "°", ".1f")
_PLAIN = Scale(1, "", ".3g")


@dataclass(frozen=True)
class Fault:
    """Its size is the standard deviation of each of its errors.

    Attributes
    ----------
    title, unit : str
        The heading in a report, and the words that follow the size as it is stored.
    description : str
        Within a sentence, with no size.
    phrase : str
        Within a sentence, with a place for the size.
    sentence : callable
        Its size and its clearest error.
    scale : Scale
    turns_frame : bool
        Whether a part of it only turns a party's frame, which no count shows.
    """

    title: str
    unit: str
    description: str
    phrase: str
    sentence: Callable[[Finding], str]
    scale: Scale = _PERCENT
    turns_frame: bool = False


def _unpaired(found: Finding) -> str:
    shares = [f"{found.error(k)} of {party}'s" for k, party in enumerate(found.labels)]
    text = f"{', '.join(shares[:-1])} and {shares[-1]} singles have no partner."
    if not found.is_least:
        return text
    return f"At least {text} Each efficiency is then too low by its partner's share."


def _misalignment(found: Finding) -> str:
    party, analyser = found.label.split(" ", 1)
    has_inputs = any(PREPARED in each for each in found.labels)
    return (
        f"{party}'s {analyser} {'state' if PREPARED in analyser else 'analyser'} is "
        f"{found.amount} off on the Bloch sphere. The "
        f"{'preparations and ' * has_inputs}analysers scatter by {found.size} in each direction."
    )


def _throughput(found: Finding) -> str:
    detector, analyser = found.label.split(" ", 1)
    return (
        f"Detector {detector} counts {found.change()} than expected behind the {analyser} "
        f"analyser. Throughputs scatter by {found.size}."
    )


def _wander(axes: str, found: Finding) -> str:
    return (
        f"Each party's state turns by {found.size} {axes} on the Bloch sphere, most of all in "
        f"{found.row}. The result is the mean over the run."
    )


FAULTS = {
    "unpaired": Fault(
        title="Unpaired light",
        unit="in each Stokes parameter",
        description="unpaired light in the singles",
        phrase="unpaired light",
        sentence=_unpaired,
    ),
    "misalignment": Fault(
        title="Misalignment",
        unit="rad on the Bloch sphere",
        description="misalignment of the analysers",
        phrase="misalignment of {size}",
        sentence=_misalignment,
        scale=_DEGREES,
        turns_frame=True,
    ),
    "throughput": Fault(
        title="Throughput",
        unit="of each efficiency",
        description="a throughput that depends on the analyser",
        phrase="throughput of {size}",
        sentence=_throughput,
    ),
    "imbalance": Fault(
        title="Imbalance",
        unit="of each efficiency",
        description="unequal detectors",
        phrase="an imbalance of {size} between detectors",
        sentence=lambda found: (
            f"Detector {found.label} counts {found.change()} than the mean of its party's."
        ),
    ),
    "pairing": Fault(
        title="Pairing",
        unit="of each row's coincidences",
        description="a share of paired photons that varies between settings",
        phrase="pairing of {size}",
        sentence=lambda found: (
            f"In {found.row} the singles give {found.change('fewer')} coincidences than usual. "
            f"The rows scatter by {found.size}."
        ),
    ),
    "drift": Fault(
        title="Drift",
        unit="of each row's rate",
        description="drift of the source",
        phrase="drift of {size}",
        sentence=lambda found: (
            f"In {found.row} the source gives {found.change()} than usual. Its rate scatters by "
            f"{found.size}."
        ),
    ),
    "brightness": Fault(
        title="Brightness",
        unit="of each preparation",
        description="a brightness that depends on the prepared state",
        phrase="brightness of {size}",
        sentence=lambda found: (
            f"With the state that {found.row} prepares, the source gives {found.change()} than "
            f"usual. The preparations scatter by {found.size}."
        ),
    ),
    "rate_wander": Fault(
        title="Wandering rate",
        unit="of the source's rate",
        description="a rate that wanders during the run",
        phrase="a rate that wanders by {size}",
        sentence=lambda found: (
            f"The source's rate wanders by {found.size}. In {found.row} it gives {found.change()} "
            "than usual."
        ),
    ),
    "wander": Fault(
        title="Wandering state",
        unit="rad on the Bloch sphere",
        description="a polarisation that wanders during the run",
        phrase="a polarisation that wanders by {size}",
        sentence=lambda found: _wander("about each axis", found),
        scale=_DEGREES,
    ),
    "phase_wander": Fault(
        title="Wandering phase",
        unit="rad",
        description="a phase that wanders during the run",
        phrase="a phase that wanders by {size}",
        sentence=lambda found: _wander("about Z", found),
        scale=_DEGREES,
    ),
    "wrong_count": Fault(
        title="Wrong count",
        unit="in the logarithm of a count",
        description="one wrong count",
        phrase="one wrong count",
        sentence=lambda found: (
            f"One number in {found.label} is {found.change()} than the others imply, so it was "
            "set aside."
        ),
    ),
}


_OTHER_CAUSES = {
    "counts": "the counts",
    SCATTER: "excess noise",
    "plates": "the stated errors of the waveplates",
    "plate_zeros": "1° in the zeros of any waveplates",
    "leakage": "0.5% of leakage between outcomes",
    "efficiencies": "the calibration of the efficiencies",
    "readout": "the readout calibration",
}


def fault_named(name: str) -> Fault:
    """One from outside the library is worded from its name, with no unit assumed."""
    if name in FAULTS:
        return FAULTS[name]
    words = name.replace("_", " ")
    return Fault(
        title=words[:1].upper() + words[1:],
        unit="",
        description=words,
        phrase=words.replace("{", "{{").replace("}", "}}") + " of {size}",
        sentence=lambda found: (
            f"Its size is {found.size}, and its largest error is {found.error(found.worst)}, at "
            f"{found.label}."
        ),
        scale=_PLAIN,
    )


def in_words(name: str, size: float) -> str:
    """A fault, or the "scatter" of excess noise, with its size."""
    if name == SCATTER:
        return f"a scatter of {size:.1%}"
    fault = fault_named(name)
    factor, symbol, spec = fault.scale
    return fault.phrase.format(size=f"{factor * size:{spec}}{symbol}")


def description_of(name: str) -> str:
    """Of a fault, or of any other cause in a quote's `budget` or `untested`."""
    return _OTHER_CAUSES.get(name) or fault_named(name).description


def row_words(row: int, labels: Sequence[str]) -> str:
    return f"row {row + 1} ({labels[row]})"


def wrong_count_words(row: int | None, labels: Sequence[str]) -> str:
    return f"one count{'' if row is None else ' in ' + row_words(row, labels)} is wrong"


def too_large_words(phrases: Sequence[str]) -> str:
    return f"the counts need {' and '.join(phrases)}, which is too large to be real"
