"""What every Kwiat dialect comes down to: rows of counts and kets, and the settings for them."""

from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from rhobar.array_types import BoolArray, ComplexArray, FloatArray, IntArray
from rhobar.errors import InputError
from rhobar.experiment.limits import MAX_COUNT
from rhobar.io.cells.numbers import given_scale, least_scale
from rhobar.io.dialects.kwiat.conf import Conf
from rhobar.messages import setting, the_option

# Bloch vectors that agree to this many decimals are one setting of the waveplates.
_DECIMALS = 4
_LETTERS = {
    (0, 0, 1): "H",
    (0, 0, -1): "V",
    (1, 0, 0): "D",
    (-1, 0, 0): "A",
    (0, 1, 0): "R",
    (0, -1, 0): "L",
}


@dataclass
class Record:
    """A Kwiat file's content, with S rows, n qubits and D detectors per qubit."""

    name: str
    places: list[str]  # where each row stands in the file
    kets: ComplexArray  # (S, n, 2): what each qubit's first detector sees, normalised
    counts: FloatArray  # (S, Dⁿ)
    singles: FloatArray  # (S, n D), zero where not recorded
    time: FloatArray
    intensity: FloatArray
    conf: Conf
    labels: list[str] | None = None
    row_efficiency: FloatArray | None = None  # for lone projectors that different detectors saw
    are_singles_named: bool = False  # the file says whose they are, so they run A0, A1, B0, B1
    notes: list[str] = field(default_factory=list)

    @property
    def parties(self) -> int:
        """The number of qubits."""
        return int(self.kets.shape[1])

    @property
    def has_two_detectors(self) -> bool:
        """Whether each qubit's reflected port is watched too."""
        return bool(self.counts.shape[1] > 1)

    def refuse(self, faulty: BoolArray, values: FloatArray, cause: str) -> None:
        """Raise `InputError` for the first of `values`, one row per setting, that is `faulty`."""
        if faulty.any():
            index = tuple(np.argwhere(faulty)[0])
            raise InputError(f"{self.places[index[0]]}: {cause}, found {values[index]:.12g}")


def normalise(kets: ComplexArray, places: list[str]) -> ComplexArray:
    """Unit vectors along the last axis of `kets`, whose first axis runs over `places`."""
    largest = np.maximum(np.abs(kets.real), np.abs(kets.imag)).max(axis=-1, keepdims=True)
    if (is_zero := largest < 1e-150).any():
        place = places[np.argwhere(is_zero)[0, 0]]
        raise InputError(f"{place}: a ket is zero; expected two amplitudes such as 1, 0")
    kets = kets / largest
    return np.asarray(kets / np.linalg.norm(kets, axis=-1, keepdims=True))


def orthogonal(kets: ComplexArray) -> ComplexArray:
    """What the reflected port sees, for each ket along the last axis."""
    return np.stack([kets[..., 1].conj(), -kets[..., 0].conj()], axis=-1)


def bloch(kets: ComplexArray) -> FloatArray:
    """Rounded Bloch vectors, which identify unit kets whatever their phase."""
    coherence = 2 * kets[..., 0].conj() * kets[..., 1]
    balance = np.abs(kets[..., 0]) ** 2 - np.abs(kets[..., 1]) ** 2
    return np.stack([coherence.real, coherence.imag, balance], axis=-1).round(_DECIMALS) + 0.0


def number_analysers(kets: ComplexArray) -> IntArray:
    """For each row and qubit, a number that is equal where the qubit's ket is."""
    by_party = bloch(kets).swapaxes(0, 1)
    columns = [np.unique(each, axis=0, return_inverse=True)[1].ravel() for each in by_party]
    return np.stack(columns, axis=1).astype(np.int64)


def name_settings(record: Record) -> list[str]:
    """Name rows by their bases (ZX) or kets (HR, with Kwiat's R), or else by their number."""
    labels = []
    for row, vectors in enumerate(bloch(record.kets).tolist()):
        label = "".join(_LETTERS.get(tuple(vector), "?") for vector in vectors)
        if record.has_two_detectors and set(label) <= set("HDR"):
            label = label.translate(str.maketrans("HDR", "ZXY"))
        labels.append(f"setting {row + 1}" if "?" in label else label)
    return labels


def check_rows(record: Record) -> None:
    """Refuse times, intensities and counts that no experiment gives."""
    record.refuse(record.time <= 0, record.time, "the time must be above 0")
    record.refuse(record.intensity <= 0, record.intensity, "the intensity must be above 0")
    for values in (record.counts, record.singles):
        record.refuse(values < 0, values, "expected raw counts, which cannot be negative")
        record.refuse(values > MAX_COUNT, values, "the limit on a count is 2**53")


def apply_scale(record: Record, scale: object) -> None:
    """Turn averages into totals. The time grows with them, so accidentals keep their share."""
    if (factor := given_scale(scale)) is None:
        return
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows is refused below
        counts, record.time = record.counts * factor, record.time * factor
        record.counts, record.singles = counts.round(), (record.singles * factor).round()
        rounding = np.abs(counts - record.counts).max()
    record.notes.append(
        f"Counts, singles and times were multiplied by {factor:g}"
        + (f", and counts rounded by up to {rounding:.2g}." if rounding > 1e-3 else ".")
    )
    check_rows(record)


def require_whole(record: Record, values: FloatArray) -> None:
    """Refuse rates and averages, whose noise is not that of counts."""
    if (fractional := values != values.round()).any():
        sample = values[fractional][:100].tolist()
        factor = least_scale([Decimal(f"{each:.12g}") for each in sample])
        hint = f" (these are whole when multiplied by {factor}): " + setting("scale", factor)
        raise InputError(
            f"{record.places[np.argwhere(fractional)[0, 0]]}: expected whole counts, found "
            f"{sample[0]:.12g}. For averages or rates, give the factor that turns them into totals "
            "with " + the_option("scale") + (hint if factor > 1 else "")
        )
