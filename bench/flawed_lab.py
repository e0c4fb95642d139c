"""A photonic laboratory with faults, in plain NumPy. It shares no code with the model.

Light meets a quarter-wave plate, a half-wave plate and a splitter that transmits H. Pairs are
thinned photon by photon, so every count is a sum of independent Poisson numbers.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np

import rhobar
from rhobar.array_types import ComplexArray, FloatArray

# Degrees of the half-wave and the quarter-wave plate that transmit each state. R is (H − iV)/√2.
PLATES = {
    **dict.fromkeys("HZ", (0, 0)),
    **dict.fromkeys("DX", (22.5, 45)),
    **dict.fromkeys("LY", (-22.5, 0)),
    "V": (45, 0),
    "A": (-22.5, 45),
    "R": (22.5, 0),
}


def _plate(angle: float, retardance: float) -> ComplexArray:
    cosine, sine = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    axes = np.array([[cosine, -sine], [sine, cosine]])
    return np.asarray(axes @ np.diag([1, np.exp(1j * np.radians(retardance))]) @ axes.T)


def ports(angles: FloatArray, retardances: FloatArray) -> ComplexArray:
    """The projectors of the transmitted and the reflected port. Each pair is (half, quarter)."""
    optics = _plate(angles[0], retardances[0]) @ _plate(angles[1], retardances[1])
    return np.array([np.outer(row.conj(), row) for row in optics])


def stray_state(random: np.random.Generator) -> ComplexArray:
    """Uniform in the Bloch ball."""
    factor = random.normal(size=(2, 2)) + 1j * random.normal(size=(2, 2))
    return np.asarray(factor @ factor.conj().T / np.vdot(factor, factor).real)


@dataclass(frozen=True)
class Lab:
    """Each fault is one standard deviation, but `unpaired` is lone photons for each pair.

    With `letters` "ZXY" each party has two detectors, and with projectors it has one.
    """

    letters: str = "ZXY"
    pairs: float = 1e5
    efficiency: float = 0.2
    singles: bool = True
    unpaired: float = 0
    drift: float = 0
    offset: float = 0  # degrees, of each plate's zero
    backlash: float = 0  # degrees, of each plate at each analyser
    retardance: float = 0  # degrees
    imbalance: float = 0  # of each detector's efficiency

    def measure(
        self, rho: ComplexArray, random: np.random.Generator, by_angles: bool = False
    ) -> rhobar.Experiment:
        """`by_angles` reports the plates' nominal angles in place of labels."""
        parties, detectors = len(rho).bit_length() - 1, 2 if "Z" in self.letters else 1
        etas = self.efficiency * np.exp(self.imbalance * random.normal(size=(parties, detectors)))
        analysers = [self._analysers(random) for _ in range(parties)]
        strays = [stray_state(random) for _ in range(parties)]
        labels = ["".join(each) for each in product(self.letters, repeat=parties)]
        coincidences, singles = [], []
        for label in labels:
            rate = self.pairs * (1 + self.drift * random.normal())
            clicks = [
                eta[:, None, None] * own[letter][:detectors]
                for eta, own, letter in zip(etas, analysers, label, strict=True)
            ]
            results = [[*each, np.eye(2) - each.sum(axis=0)] for each in clicks]
            chances = [np.trace(rho @ reduce(np.kron, each)).real for each in product(*results)]
            counts = random.poisson(rate * np.maximum(chances, 0)).reshape(
                [detectors + 1] * parties
            )
            coincidences.append(counts[(slice(-1),) * parties].ravel())
            paired = [
                np.moveaxis(counts, k, 0)[i].sum() for k in range(parties) for i in range(detectors)
            ]
            lone = [
                np.trace(s @ c).real for s, own in zip(strays, clicks, strict=True) for c in own
            ]
            singles.append(paired + random.poisson(rate * self.unpaired * np.array(lone)))
        kept = singles if self.singles else None
        if not by_angles:
            return rhobar.Experiment.from_counts(
                list(zip(labels, coincidences, strict=True)), singles=kept
            )
        columns: dict[str, list[float]] = {}
        for (k, party), (j, plate) in product(
            enumerate("ABCD"[:parties]), enumerate(("hwp", "qwp"))
        ):
            columns[f"{plate}_{party}"] = [PLATES[label[k]][j] for label in labels]
        for j, outcome in enumerate(product("01"[:detectors], repeat=parties)):
            columns["c" + "".join(outcome)] = [int(row[j]) for row in coincidences]
        for j, (party, i) in enumerate(product("ABCD"[: parties * self.singles], range(detectors))):
            columns[f"{party}{i}"] = [int(row[j]) for row in singles]
        return rhobar.Experiment.from_frame(columns, angle_unit="deg", plate_order="quarter-half")

    def _analysers(self, random: np.random.Generator) -> dict[str, ComplexArray]:
        zeros = self.offset * random.normal(size=2)
        retardances = (180, 90) + self.retardance * random.normal(size=2)
        return {
            letter: ports(
                PLATES[letter] + zeros + self.backlash * random.normal(size=2), retardances
            )
            for letter in self.letters
        }
