"""A photonic laboratory with faults, in plain NumPy. It shares no code with the model.

Light meets a quarter-wave plate, a half-wave plate and a splitter that transmits H. Pairs are
thinned photon by photon, so every count is a sum of independent Poisson numbers.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

import rhobar
from mishaps import Run, errors, path, turn, with_wrong_count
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
SIXTEEN = "HH HV VV VH RH RV DV DH DR DD RD HD VD VL HL RL"  # in the customary order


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


def _with_pairing(means: FloatArray, factor: float) -> FloatArray:
    """Scales every coincidence and keeps the singles. The last index of each axis is no click."""
    parties, none = means.ndim, len(means) - 1
    clicks = (np.indices(means.shape) != none).sum(axis=0)
    found = np.where(clicks > 1, factor * means, means)
    for k, i in product(range(parties), range(none)):
        alone = tuple(i if each == k else none for each in range(parties))
        found[alone] += np.take(means, i, k).sum() - np.take(found, i, k).sum()
    return found


@dataclass(frozen=True)
class Lab:
    """Each fault is one standard deviation, unless its comment says otherwise.

    With `letters` "ZXY" each party has two detectors, and with projectors it has one. The rows are
    every word of the letters, unless `rows` lists them. An analyser is one letter of one party.
    """

    letters: str = "ZXY"
    pairs: float = 1e5
    efficiency: float = 0.2
    singles: bool = True
    unpaired: float = 0  # lone photons for each pair
    drift: float = 0  # of each row's rate
    offset: float = 0  # degrees, of each plate's zero
    backlash: float = 0  # degrees, of each plate at each analyser
    retardance: float = 0  # degrees
    imbalance: float = 0  # of each detector's efficiency
    misalignment: float = 0  # radians about each axis of the Bloch sphere, of each analyser
    throughput: float = 0  # of each detector's efficiency behind each analyser
    pairing: float = 0  # of each row's coincidences, and not of its singles
    scatter: float = 0  # of each coincidence count, and of what is left of each detector's singles
    rate_wander: float = 0  # of the rate over the run
    phase_wander: float = 0  # radians about Z over the run, of one party's photon
    wander: float = 0  # radians about each axis over the run, of every photon
    form: str = "walk"  # of the three wanders; one of `mishaps.FORMS`
    wrong_count: str | float | None = None  # of a coincidence; one of `mishaps.TYPOS`, or a factor
    noise_growth: float = 0  # the share of white noise that the state has gained by the last row
    leakage: float = 0  # the mean share at the wrong port; each analyser has from 0 to twice that
    saturation: float = 0  # the share of its coincidences that the brightest channel loses
    room_light: float = 0  # stray coincidences in three rows, against the mean count
    dip: float = 0  # the share of the coincidences that is lost in three rows
    fading: float = 0  # the share of them that A's first detector has lost by the last row
    rows: str = ""  # labels with spaces between them, such as `SIXTEEN`

    def measure(
        self, rho: ComplexArray, random: np.random.Generator, by_angles: bool = False
    ) -> rhobar.Experiment:
        """The counts of `run`."""
        return self.run(rho, random, by_angles).data

    def run(self, rho: ComplexArray, random: np.random.Generator, by_angles: bool = False) -> Run:
        """`by_angles` reports the plates' nominal angles in place of labels."""
        parties, detectors = len(rho).bit_length() - 1, 2 if "Z" in self.letters else 1
        etas = self.efficiency * np.exp(self.imbalance * random.normal(size=(parties, detectors)))
        analysers = [self._analysers(random) for _ in range(parties)]
        strays = [stray_state(random) for _ in range(parties)]
        labels = self.rows.split() or list(map("".join, product(self.letters, repeat=parties)))
        states = self._states(rho, len(labels), random)
        rates = self.pairs * np.exp(path(self.form, self.rate_wander, len(labels), random)[:, 0])
        rows = []
        for label, state, rate in zip(labels, states, rates, strict=True):
            clicks = [
                eta[:, None, None] * own[letter][:detectors]
                for eta, own, letter in zip(etas, analysers, label, strict=True)
            ]
            rows.append(self._row(state, rate, clicks, strays, random))
        right, singles = map(np.array, zip(*rows, strict=True))
        right = self._miscounted(right, random)

        def is_possible(table: Any) -> bool:
            """More coincidences than singles would be refused, and never reach an estimate."""
            by_party = table.reshape(len(labels), *[detectors] * parties)
            sums = [np.einsum(by_party, range(parties + 1), [0, k + 1]) for k in range(parties)]
            return not self.singles or bool((np.hstack(sums) <= singles).all())

        coincidences, wrong = with_wrong_count(right, self.wrong_count, random, is_possible)
        record = _by_angles if by_angles else _by_labels
        data = record(labels, coincidences, singles if self.singles else None)
        return Run(data, states.mean(axis=0), wrong)

    def _miscounted(self, counts: Any, random: np.random.Generator) -> Any:
        if self.saturation:
            counts = random.binomial(counts, 1 - self.saturation * counts / counts.max())
        if self.fading:
            own = counts[:, : -(-counts.shape[1] // 2)]
            own[:] = random.binomial(own, np.linspace(1, 1 - self.fading, len(own))[:, None])
        if self.room_light or self.dip:
            struck = counts[random.integers(len(counts) - 2) :][:3]
            stray = random.poisson(self.room_light * counts.mean(), struck.shape)
            struck[:] = random.binomial(struck, 1 - self.dip) + stray
        return counts

    def _analysers(self, random: np.random.Generator) -> dict[str, ComplexArray]:
        zeros = self.offset * random.normal(size=2)
        retardances = (180, 90) + self.retardance * random.normal(size=2)
        found = {}
        for letter in self.letters:
            pair = ports(
                PLATES[letter] + zeros + self.backlash * random.normal(size=2), retardances
            )
            tilt = turn(errors(self.misalignment, 3, random))
            leak = random.uniform(0, 2 * self.leakage) if self.leakage else 0
            passed = np.exp(errors(self.throughput, (2, 1, 1), random))
            found[letter] = passed * (tilt @ (pair + leak * (pair[::-1] - pair)) @ tilt.conj().T)
        return found

    def _states(self, rho: ComplexArray, rows: int, random: np.random.Generator) -> ComplexArray:
        """The state during each row."""
        parties = len(rho).bit_length() - 1
        angles = np.stack(
            [path(self.form, self.wander, rows, random, 3) for _ in range(parties)], axis=1
        )
        if self.phase_wander:
            phases = path(self.form, self.phase_wander, rows, random)
            angles[:, random.integers(parties), 2:] += phases
        turns = np.array([reduce(np.kron, map(turn, each)) for each in angles])
        states = turns @ rho @ turns.conj().swapaxes(1, 2)
        noise = np.linspace(0, self.noise_growth, rows)[:, None, None]
        return np.asarray((1 - noise) * states + noise * np.eye(len(rho)) / len(rho))

    def _row(
        self,
        rho: ComplexArray,
        steady_rate: float,
        clicks: list[ComplexArray],
        strays: list[ComplexArray],
        random: np.random.Generator,
    ) -> tuple[Any, Any]:
        """The coincidences and the singles. `clicks` has the effect of each party's detectors."""
        parties, detectors = len(clicks), len(clicks[0])
        rate = steady_rate * (1 + self.drift * random.normal())
        results = [[*each, np.eye(2) - each.sum(axis=0)] for each in clicks]
        chances = [np.trace(rho @ reduce(np.kron, each)).real for each in product(*results)]
        means = rate * np.reshape(chances, [detectors + 1] * parties)
        if self.pairing:
            means = _with_pairing(means, np.exp(self.pairing * random.normal()))
        scattered = means * np.exp(errors(self.scatter, means.shape, random))
        counts = random.poisson(np.maximum(scattered, 0))
        paired = [np.take(counts, i, k).sum() for k in range(parties) for i in range(detectors)]
        lone = [np.trace(s @ c).real for s, own in zip(strays, clicks, strict=True) for c in own]
        singles = paired + random.poisson(rate * self.unpaired * np.array(lone))
        return counts[(slice(-1),) * parties].ravel(), singles


def _by_labels(labels: list[str], coincidences: Any, singles: Any) -> rhobar.Experiment:
    rows = list(zip(labels, coincidences, strict=True))
    return rhobar.Experiment.from_counts(rows, singles=singles)


def _by_angles(labels: list[str], coincidences: Any, singles: Any) -> rhobar.Experiment:
    parties, digits = "ABCD"[: len(labels[0])], "01"[: 1 + (coincidences.shape[1] > 1)]
    columns: dict[str, list[float]] = {}
    for (k, party), (j, plate) in product(enumerate(parties), enumerate(("hwp", "qwp"))):
        columns[f"{plate}_{party}"] = [PLATES[label[k]][j] for label in labels]
    for j, outcome in enumerate(product(digits, repeat=len(parties))):
        columns["c" + "".join(outcome)] = coincidences[:, j].tolist()
    if singles is not None:
        for j, detector in enumerate(product(parties, digits)):
            columns["".join(detector)] = singles[:, j].tolist()
    return rhobar.Experiment.from_frame(columns, angle_unit="deg", plate_order="quarter-half")
