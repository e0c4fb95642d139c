"""One small experiment for each kind of model, as a function that gives its data and options."""

from functools import cache

import numpy as np

from flawed_lab import Lab
from rhobar import Experiment
from support import lab, states

KNOWN = [0.5, 0.8, 0.7, 0.4]
PAULI = states.pauli_settings(2)
LEAKS = [np.array([[0.9, 0.2], [0.1, 0.8]]), np.array([[0.97, 0.05], [0.03, 0.95]])]
_DARK_PATTERNS = np.array([[0, 0, 9], [0, 0, 14], [6, 11, 0]])


def _patterns(settings, pairs=200):
    dimension = np.prod([kets.shape[1] for kets in settings[0]])
    efficiencies = np.resize(KNOWN, sum(len(kets) for kets in settings[0]))
    return lab.draw_patterns(states.lopsided_state(dimension), settings, pairs, efficiencies)


def _lossy(settings=PAULI, **apparatus):
    return lab.record(settings, _patterns(settings), **apparatus)


def _coincidences(settings=PAULI, **apparatus):
    return lab.record_coincidences(settings, _patterns(settings), **apparatus)


def _known_pairs(settings):
    return _lossy(settings, pairs=_patterns(settings).reshape(len(settings), -1).sum(axis=1))


def _grid(*dims, bases=4):
    return states.grid_settings(dims, bases, np.random.default_rng(1))


def _scattered(*dims, count=11):
    return states.scattered_settings(dims, count, np.random.default_rng(1))


def _povm(watched):
    random = np.random.default_rng(1)
    effects = states.random_povms(3, 4, 5, random)[:, :watched]
    counts = random.poisson(300 * states.born(states.lopsided_state(3), effects))
    return Experiment.from_effects(effects, counts)


def _dark_row(**apparatus):
    return _lossy(dark_patterns=_DARK_PATTERNS, **apparatus)


def _dark_coincidences():
    return _coincidences(dark_patterns=np.array([[2, 0, 0], [1, 3, 0], [0, 0, 0]]))


_TIMES = np.linspace(0.8, 1.2, 9)
_CALIBRATED = {"efficiencies": KNOWN, "efficiency_errors": 0.05}
_VARIANTS = {
    "equal": (_coincidences, {}),
    "shared": (_lossy, {}),
    "per-setting": (_lossy, {"efficiencies": "per-setting"}),
    "known": (_lossy, {"efficiencies": KNOWN}),
    "known, coincidences": (_coincidences, {"efficiencies": KNOWN}),
    "known pairs": (lambda: _known_pairs(PAULI), {}),
    "relative": (_coincidences, {"efficiencies": "shared"}),
    "relative, per-setting": (_coincidences, {"efficiencies": "per-setting"}),
    "relative, constant": (_coincidences, {"efficiencies": "shared", "source": "constant"}),
    "calibrated": (_lossy, _CALIBRATED),
    "calibrated, coincidences": (_coincidences, _CALIBRATED),
    "pair efficiencies": (lambda: _coincidences(pair_efficiencies=[0.35, 0.2, 0.56, 0.32]), {}),
    "crosstalk": (lambda: _lossy(crosstalk=LEAKS), {}),
    "flat pairs": (_lossy, {"pair_prior": "flat"}),
    "constant": (lambda: _lossy(time=_TIMES), {"source": "constant"}),
    "constant, flat pairs": (_lossy, {"source": "constant", "pair_prior": "flat"}),
    "constant, per-setting": (_lossy, {"source": "constant", "efficiencies": "per-setting"}),
    "dark rates": (lambda: _lossy(dark_rates=[3, 5, 2, 4]), {}),
    "dark row": (_dark_row, {}),
    "dark row, per-setting": (_dark_row, {"efficiencies": "per-setting"}),
    "dark row, constant": (lambda: _dark_row(time=[*_TIMES, 2]), {"source": "constant"}),
    "dark row, flat pairs": (_dark_row, {"pair_prior": "flat"}),
    "dark coincidences": (_dark_coincidences, {}),
    "window": (lambda: _dark_row(window=2e-4), {}),
    "window, equal": (lambda: _lossy(window=2e-4), {"efficiencies": "equal"}),
    "excess": (_lossy, {"noise": "excess"}),
    "excess, equal": (_coincidences, {"noise": "excess"}),
    "excess, dark, constant": (_dark_row, {"noise": "excess", "source": "constant"}),
    "bures": (_lossy, {"prior": "bures"}),
    "scale-free": (_lossy, {"prior": "scale-free"}),
    "flat-angles": (_coincidences, {"prior": "flat-angles"}),
    "flat-diagonal": (_coincidences, {"prior": "flat-diagonal"}),
    "one detector": (lambda: _coincidences(states.projector_settings(2)), {}),
    "one detector, singles": (
        lambda: _lossy(states.projector_settings(2)),
        {"efficiencies": "shared"},
    ),
    "one qubit": (lambda: _lossy(states.pauli_settings(1)), {}),
    "one qubit, known pairs": (
        lambda: _known_pairs(states.pauli_settings(1)),
        {"efficiencies": "shared"},
    ),
    "one qutrit": (lambda: _lossy(_grid(3, bases=5)), {}),
    "scattered": (lambda: _lossy(_scattered(2, 2)), {}),
    "povm": (lambda: _povm(5), {}),
    "povm, unwatched outcome": (lambda: _povm(4), {"source": "constant"}),
}
_LARGE_VARIANTS = {
    "two qutrits": (lambda: _lossy(_grid(3, 3)), {}),
    "qubit and qutrit, relative": (lambda: _coincidences(_grid(2, 3)), {"efficiencies": "shared"}),
    "qutrit and qubit, scattered": (lambda: _lossy(_scattered(3, 2)), {"prior": "bures"}),
    "three qubits": (lambda: _lossy(states.pauli_settings(3)), {"efficiencies": "per-setting"}),
    "three qubits, window": (lambda: _lossy(states.pauli_settings(3), window=1e-5), {}),
    "three qubits, scattered": (lambda: _coincidences(_scattered(2, 2, 2)), {}),
    "three qubits, one detector": (lambda: _coincidences(states.projector_settings(3)), {}),
    "four qubits": (lambda: _lossy(_grid(2, 2, 2, 2, bases=2)), {"prior": "scale-free"}),
    "four qubits, part of a grid": (lambda: _coincidences(states.pauli_settings(4)[::7]), {}),
}
_ALL_TERMS = ["unpaired", "misalignment", "throughput", "pairing", "drift"]
_WANDERS = ["rate_wander", "phase_wander", "wander"]
_COUNTED = [[[95, 9], [5, 91]], [[100, 4], [0, 96]]]
_JOINT = [[90, 4, 0, 1], [6, 93, 0, 0], [4, 0, 97, 9], [0, 3, 3, 90]]


def _by_angles():
    return Lab(pairs=2000).measure(states.lopsided_state(4), np.random.default_rng(1), True)


_VARIANTS |= {
    "every imperfection": (_dark_row, {"imperfections": _ALL_TERMS}),
    "readout counts": (lambda: _lossy(readout=_COUNTED), {}),
    "measured accidentals": (lambda: _lossy(accidentals=np.arange(36).reshape(9, 4) % 3), {}),
}
_LARGE_VARIANTS |= {
    **{f"{name}, inferred": (_lossy, {"imperfections": name}) for name in _ALL_TERMS},
    **{
        f"{name}, one detector": (
            lambda: _lossy(states.projector_settings(2)),
            {"imperfections": {name: 0.03}},
        )
        for name in _ALL_TERMS
    },
    **{f"{name}, inferred": (_lossy, {"imperfections": name}) for name in _WANDERS},
    "qubit and qutrit, wandering": (
        lambda: _lossy(_grid(2, 3)),
        {"imperfections": [*_ALL_TERMS, *_WANDERS]},
    ),
    "imbalance": (_coincidences, {"imperfections": "imbalance"}),
    "throughput, equal": (_coincidences, {"imperfections": "throughput"}),
    "three qubits, imperfect": (
        lambda: _lossy(states.pauli_settings(3)),
        {"imperfections": _ALL_TERMS},
    ),
    "qubit and qutrit, imperfect": (lambda: _lossy(_grid(2, 3)), {"imperfections": _ALL_TERMS}),
    "plate errors": (
        _by_angles,
        {"angle_error": 1, "retardance_error": 2, "imperfections": "unpaired"},
    ),
    "joint readout counts": (lambda: _coincidences(readout=_JOINT), {}),
    "joint crosstalk": (lambda: _lossy(crosstalk=np.divide(_JOINT, 100)), {}),
    "dead time": (lambda: _dark_row(dead_time=1e-3), {}),
}
SMALL = list(_VARIANTS)
ALL = SMALL + list(_LARGE_VARIANTS)


@cache
def variant(name):
    make, options = (_VARIANTS | _LARGE_VARIANTS)[name]
    return make(), options
