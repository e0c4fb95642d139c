"""Pauli expectation values, from shots that the tests draw and average themselves."""

from functools import reduce
from itertools import product

import numpy as np
import pytest

import rhobar
from rhobar import Experiment, InputError, InputWarning
from support.runs import quietly
from support.states import PAULI_BASES, lopsided_state

SHOTS = 2000
STATE = lopsided_state(4, noise=0.1)
# Its errors in ZI, IZ and ZZ go together if they share their shots.
NEAR_HH = 0.85 * np.diag([1, 0, 0, 0]) + 0.15 * lopsided_state(4, seed=2, noise=0.8)


def drawn(rho, setting, random, shots=SHOTS):
    kets = reduce(np.kron, [PAULI_BASES[k] for k in setting])
    return random.multinomial(shots, np.einsum("oi,ij,oj->o", kets.conj(), rho, kets).real)


def average(word, counts):
    return reduce(np.kron, [[1, 1] if k == "I" else [1, -1] for k in word]) @ counts / counts.sum()


def measured(rho, kind, seed, shots=SHOTS):
    """The values and the counts. A marginal has its own shots, one setting's, or all settings'."""
    random, qubits = np.random.default_rng(seed), len(rho).bit_length() - 1
    counts = {"".join(s): drawn(rho, s, random, shots) for s in product("ZXY", repeat=qubits)}
    values = {}
    for word in list(map("".join, product("IZXY", repeat=qubits)))[1:]:
        hosts = [s for s in counts if all(a in ("I", b) for a, b in zip(word, s, strict=True))]
        source = {
            "own": drawn(rho, hosts[0], random, shots),
            "first": counts[hosts[0]],
            "alike": counts[min(hosts, key=lambda s: len(set(s)))],
            "pooled": sum(counts[s] for s in hosts),
        }
        values[word] = average(word, source[kind])
    return values, counts


def spread(rho, target, make, runs=100):
    """The root mean square of the fidelity's miss, in units of its error bar."""
    truth = np.vdot(target, rho @ target).real
    quotes = [
        rhobar.quote(make(run), "fidelity", target, imperfections="none") for run in range(runs)
    ]
    return np.sqrt(np.mean([((each.mean - truth) / each.std) ** 2 for each in quotes]))


def test_values_from_the_same_shots_give_those_shots_back():
    values, counts = measured(STATE, "alike", 1)
    data = Experiment.from_expectations({"II": 1} | values, SHOTS)
    assert data.subsystems == (2, 2)
    for label in ("ZZ", "XX", "YY"):
        row = data.labels.index(label)
        kets = np.kron(*[PAULI_BASES[k] for k in label])
        chances = np.einsum(
            "ki,oij,kj->ko", kets.conj(), data.effects[0][data.choices[row, 0]], kets
        )
        np.testing.assert_allclose(chances.real @ data.coincidences[row], counts[label])
    assert data.settings == 9
    assert Experiment.from_expectations(values, SHOTS, independent=True).settings == 15


@pytest.mark.slow
@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_the_state_is_that_of_the_same_counts(qubits, tmp_path):
    rho = lopsided_state(2**qubits, noise=0.2)
    values, counts = measured(rho, "pooled", 2)
    quietly(Experiment.from_expectations(values, SHOTS), seed=1, ess=200).save(
        tmp_path / "a.rhobar"
    )
    post, whole = (
        rhobar.load(tmp_path / "a.rhobar"),
        quietly(Experiment.from_counts(counts), seed=1, ess=200),
    )
    assert post.verdict == "ok"
    for part in ("real", "imag"):
        ours, theirs = getattr(post.rho, part), getattr(whole.rho, part)
        assert (np.abs(ours.mean - theirs.mean) <= 2 * ours.std + 1e-12).all()
    assert np.abs(post.mean - rho).max() < 0.03 < 0.1 < np.abs(post.mean - rho.conj()).max()


@pytest.mark.slow
def test_error_bars_cover_whether_or_not_shots_are_shared():
    def missed(kind, independent):
        def make(run):
            values = measured(NEAR_HH, kind, run)[0]
            return Experiment.from_expectations(values, SHOTS, independent=independent)

        return spread(NEAR_HH, np.eye(4)[0], make, runs=200)

    tolerance = 3 / np.sqrt(2 * 200)
    assert abs(missed("first", False) - 1) < tolerance
    assert abs(missed("own", True) - 1) < tolerance
    assert missed("own", False) < 1 + tolerance < missed("first", True)


@pytest.mark.slow
def test_error_bars_allow_for_rounding():
    def missed(make, runs=40):
        found = []
        for run in range(runs):
            rho = lopsided_state(2, seed=run)
            values = measured(rho, "own", run, 10**6)[0]
            data = make({word: round(each, 2) for word, each in values.items()})
            quote = rhobar.quote(data, "expectation", "Y", imperfections="none")
            found.append((quote.mean - 2 * rho[1, 0].imag) / quote.std)
        return np.sqrt(np.mean(np.square(found)))

    def as_counts(values):
        return Experiment.from_counts(
            {k: [round(5e5 * (1 + v)), round(5e5 * (1 - v))] for k, v in values.items()}
        )

    assert abs(missed(lambda v: Experiment.from_expectations(v, 10**6)) - 1) < 3 / np.sqrt(80)
    assert missed(as_counts) > 2


def test_each_value_may_have_its_own_number_of_shots():
    data = Experiment.from_expectations(
        {"ZI": 0.5, "IZ": 0.2, "ZZ": 0.1}, {"ZZ": 100, "IZ": 10, "ZI": 40}
    )
    found = dict(zip(data.labels, data.coincidences.tolist(), strict=True))
    assert found == {"ZZ": [55, 45], "ZI": [30, 10], "IZ": [6, 4]}


@pytest.mark.parametrize("value", [0.93127, 1.02])
def test_a_value_that_no_shots_give_is_doubted(value):
    with pytest.warns(InputWarning, match="values of XX cannot be averages.*readout"):
        data = Experiment.from_expectations({"XX": value, "ZZ": 0.931}, SHOTS)
    found = rhobar.quote(data, "expectation", "XX", imperfections="none")
    assert found.mean == pytest.approx(min(value, 1), abs=0.005)


def test_counts_of_a_whole_string_s_eigenvalue():
    values = measured(STATE, "alike", 3)[0]
    counts = {
        word: {1.0: round(SHOTS * (1 + each) / 2), -1.0: round(SHOTS * (1 - each) / 2)}
        for word, each in values.items()
    }
    assert Experiment.from_counts(counts) == Experiment.from_expectations(values, SHOTS)


@pytest.mark.parametrize(
    ("values", "shots", "message"),
    [
        ({}, 10, "got none"),
        ([0.1], 10, "expected a mapping"),
        ({"XX": 93}, 2000, r"values\['XX'\]: expected one number from -1 to 1"),
        ({"XX": np.nan}, 10, "from -1 to 1"),
        ({"XX": [0.1, 0.2]}, 10, "one number"),
        ({"XX": 0.5, "II": 0.5}, 2000, "1, for the identity"),
        ({"XX": 0.5, "X": 0.5}, 10, "'X' is no Pauli string"),
        ({"HV": 0.5}, 10, "'HV' is no Pauli string"),
        ({"XX": 0.5, "xx": 0.5}, 10, "stands twice"),
        ({"X" * 40: 0.5}, 10, "1 to 8 parties"),
        ({"XX": 0.5}, 0, "shots: expected a whole number"),
        ({"XX": 0.5, "ZZ": 0}, {"XX": 10}, "'ZZ'.*shots has no entry"),
    ],
)
def test_bad_input_is_refused_with_its_place(values, shots, message):
    with pytest.raises(InputError, match=message):
        Experiment.from_expectations(values, shots)
