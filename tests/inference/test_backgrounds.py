"""Dark counts and accidentals, on counts made from simulated time tags."""

from functools import cache

import numpy as np
import pytest

from rhobar import Experiment
from rhobar.inference.accidentals import accidental_counts
from support import states, time_tags
from support.runs import assert_only_model_recovers, posterior_sigmas, run, state_miss

EFFICIENCIES = np.array([0.25, 0.4, 0.35, 0.2, 0.3, 0.45])
DARK_RATES = np.array([6000.0, 1000, 2000, 5000, 3000, 1500])
RATE = 50_000


def truth(qubits):
    return states.lopsided_state(2**qubits, noise=0.15)


def seconds(qubits):
    """Unequal, so that a background must scale with each. The last is the Dark row's."""
    return np.append(np.linspace(1, 3, 3**qubits), 0.5) * (1 if qubits == 3 else 2.5)


@cache
def tags(qubits, dark=1):
    random, settings = np.random.default_rng(qubits), states.pauli_settings(qubits)
    rows = zip([*settings, settings[0]], [RATE] * len(settings) + [0], seconds(qubits), strict=True)
    return [
        time_tags.clicks(truth(qubits), *row, EFFICIENCIES, dark * DARK_RATES, random)
        for row in rows
    ]


@cache
def readings(qubits, window, dark=1):
    return [time_tags.count(each, window) for each in tags(qubits, dark)]


def experiment(qubits, rows, *, dark_row=False, **apparatus):
    bases = [*states.pauli_settings(qubits), "Dark"]
    kept = slice(None if dark_row else -1)
    return Experiment.from_bases(bases[kept], rows[kept], time=seconds(qubits)[kept], **apparatus)


@pytest.mark.parametrize("qubits", [1, 2])
@pytest.mark.slow
def test_a_dark_row_is_used_by_default(qubits):
    data = experiment(qubits, readings(qubits, 1e-12), dark_row=True)
    known = {"efficiencies": EFFICIENCIES[:2]} if qubits == 1 else {}
    ignored = data, known | {"use_dark": False}
    post = assert_only_model_recovers(truth(qubits), (data, known), ignored, margin=2)
    assert posterior_sigmas(post.dark_rates, DARK_RATES[: 2 * qubits]) < 4
    assert posterior_sigmas(post.pairs, RATE * data.time) < 4
    if qubits == 2:
        assert posterior_sigmas(post.efficiencies, EFFICIENCIES[:4]) < 4


def test_known_dark_rates():
    data = experiment(2, readings(2, 1e-12), dark_rates=DARK_RATES[:4])
    post = assert_only_model_recovers(truth(2), (data, {}), (data, {"use_dark": False}))
    assert posterior_sigmas(post.efficiencies, EFFICIENCIES[:4]) < 4
    assert post.dark_rates is None


def test_a_dark_row_above_the_counts_is_no_contradiction():
    """Subtraction would leave a negative count here."""
    post = run(Experiment.from_counts({"Z": [1000, 8], "Dark": [9, 12]}))
    assert 0 < post.rho[1, 1].mean.real < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("qubits", "window"), [(2, 3e-6), (3, 2e-6)])
@pytest.mark.parametrize("model", ["singles", "coincidences"])
def test_accidentals(qubits, window, model):
    rows, values = readings(qubits, window, 0), EFFICIENCIES[: 2 * qubits]
    options = {} if model == "singles" else {"efficiencies": values, "use_singles": False}
    modelled, ignored = experiment(qubits, rows, window=window), experiment(qubits, rows)
    post = assert_only_model_recovers(truth(qubits), (modelled, options), (ignored, options))
    assert posterior_sigmas(post.pairs, RATE * modelled.time) < 4.5
    if model == "singles":
        assert posterior_sigmas(post.efficiencies, values) < 4


@pytest.mark.parametrize("dark_row", [False, True], ids=["known rates", "Dark row"])
def test_accidentals_with_dark_counts(dark_row):
    rows = readings(2, 3e-6)
    dark = {"dark_row": True} if dark_row else {"dark_rates": DARK_RATES[:4]}
    modelled, ignored = experiment(2, rows, window=3e-6, **dark), experiment(2, rows, **dark)
    post = assert_only_model_recovers(truth(2), (modelled, {}), (ignored, {}))
    assert posterior_sigmas(post.efficiencies, EFFICIENCIES[:4]) < 4
    assert posterior_sigmas(post.pairs, RATE * modelled.time) < 4
    assert state_miss(run(modelled, use_dark=False), truth(2)) > 2
    if dark_row:
        assert posterior_sigmas(post.dark_rates, DARK_RATES[:4]) < 4


@pytest.mark.slow
@pytest.mark.parametrize("window", [None, 3e-6])
def test_stray_light_that_gives_true_coincidences_in_the_dark_row_too(window):
    random, stray = np.random.default_rng(5), np.diag([1.0, 0, 0, 0])
    rows = []
    for parties, time in zip(tags(2), seconds(2), strict=True):
        extra = time_tags.clicks(stray, [np.eye(2)] * 2, 8000, time, [0.5] * 4, [0] * 4, random)
        rows.append(time_tags.count(list(map(time_tags.merged, parties, extra)), window or 1e-12))
    data = experiment(2, rows, dark_row=True, window=window)
    assert_only_model_recovers(truth(2), (data, {}), (data, {"use_dark": False}))


def test_a_dark_row_that_cannot_be_used_is_noted():
    data = experiment(2, readings(2, 1e-12), dark_row=True)
    assert "window" in " ".join(run(data, efficiencies="equal").notes)


@pytest.mark.parametrize(("qubits", "window"), [(2, 3e-6), (3, 2e-6)])
@pytest.mark.slow
def test_predicted_accidentals_are_what_a_wider_window_adds(qubits, window):
    wide = experiment(qubits, readings(qubits, window, 0), window=window)
    added = (wide.table - experiment(qubits, readings(qubits, 1e-12, 0)).table).sum(axis=0)
    predicted = accidental_counts(wide.table, wide.time, wide.window).sum(axis=0)
    several = predicted > 0
    np.testing.assert_array_equal(several, added > 0)
    assert np.abs((added - predicted)[several] / np.sqrt(predicted[several])).max() < 4.5


def test_accidentals_with_one_detector_a_party():
    kets, rows = [], []
    for setting, row in zip(states.pauli_settings(2), readings(2, 3e-6), strict=False):
        for i, j in np.ndindex(2, 2):
            kets.append([setting[0][i], setting[1][j]])
            rows.append({"00": row[f"{i}{j}"], "0x": row[f"{i}x"], "x0": row[f"x{j}"]})
    channels = np.tile(np.outer(EFFICIENCIES[:2], EFFICIENCIES[2:4]).ravel(), 9)
    known = {"time": seconds(2)[:-1].repeat(4), "intensity": channels}
    modelled, ignored = (Experiment.from_bases(kets, rows, window=w, **known) for w in (3e-6, None))
    assert_only_model_recovers(truth(2), (modelled, {}), (ignored, {}))
