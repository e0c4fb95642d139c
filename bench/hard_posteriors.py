"""Posteriors that stall plain samplers, under the default prior and sampler and several seeds.

A stalled run that claimed to have converged would disagree with the other seeds by more than
its Monte Carlo error. Seeds can also be stuck alike, which Gaussian posteriors show.
"""

import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import combinations, product
from typing import Any

import numpy as np

import rhobar
import study
from rhobar._core import packed

Case = tuple[rhobar.Experiment, dict[str, Any]]
PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def cases() -> dict[str, Case]:
    simulate = partial(rhobar.simulate, seed=1)
    generic, mixed = rhobar.random_state(4, seed=3), np.eye(4) / 4
    bell = np.array([0, 1, 1, 0]) / np.sqrt(2)
    noisy = 0.95 * np.outer(bell, bell) + 0.05 * mixed
    lossy, zx = [0.3, 0.7, 0.9, 0.5], ["ZZ", "ZX", "XZ", "XX"]
    labels = simulate(mixed, 1).labels
    unknown_efficiencies = {
        "product state": simulate(np.kron([0.8, 0.6j], [0.6, 0.48 + 0.64j]), 10**5, lossy),
        "HH": simulate([1, 0, 0, 0], 10**5, lossy),
        "maximally mixed": simulate(mixed, 10**5, lossy),
        "an efficiency of 0": simulate(noisy, 10**5, [0, 0.7, 0.9, 0.5]),
        "efficiencies of 1": simulate(noisy, 10**5, [1, 0.7, 1, 0.5]),
        "no coincidences": rhobar.Experiment.from_counts(
            dict.fromkeys(labels, (0, 0, 0, 0)),
            singles=dict.fromkeys(labels, (50100, 49800, 30100, 29950)),
        ),
    }
    return {
        "ZZ only, 1e6": (simulate(generic, 10**6, settings=["ZZ"]), {}),
        "XX only, 1e6": (simulate(generic, 10**6, settings=["XX"]), {}),
        "Z and X only, 1e6": (simulate(generic, 10**6, settings=zx), {}),
        "Z and X only, noisy Bell, 1e6": (simulate(noisy, 10**6, settings=zx), {}),
        "Bell state, 1e9": (simulate(bell, 10**9), {}),
        "random pure state, 1e9": (simulate(rhobar.random_state(4, seed=3, rank=1), 10**9), {}),
        **{
            f"{name}, {mode}": (data, {"efficiencies": mode})
            for name, data in unknown_efficiencies.items()
            for mode in ("shared", "per-setting")
        },
    }


def noisy_ket(qubits: int) -> np.ndarray:
    d = 2**qubits
    return 0.95 * rhobar.random_state(d, seed=3, rank=1) + 0.05 * np.eye(d) / d


def extreme_cases() -> dict[str, Case]:
    """Very many counts and very mixed states, past the two qubits of `cases`."""
    found = {}
    for qubits in (2, 3, 4):
        d = 2**qubits
        states = {
            "5% white noise": noisy_ket(qubits),
            "uniformly drawn": rhobar.random_state(d, seed=3),
            "maximally mixed": np.eye(d) / d,
        }
        for (name, rho), power in product(states.items(), (3, 9)):
            data = rhobar.simulate(rho, 10**power, seed=1)
            found[f"{qubits} qubits, {name}, 1e{power}"] = data, {}
    flips = [reduce(np.kron, [PAULI["Z" if k == j else "I"] for k in range(3)]) for j in range(3)]
    dephased = 0.95 * noisy_ket(3) + 0.05 * sum(z @ noisy_ket(3) @ z for z in flips) / 3
    for power in (3, 9):
        data = rhobar.simulate(dephased, 10**power, seed=1)
        found[f"3 qubits, white noise and dephasing, 1e{power}"] = data, {}
    return found


def run(case: Case, seed: int, **options: Any) -> rhobar.Posterior:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rhobar.RhobarWarning)
        return rhobar.estimate(
            case[0], seed=seed, checks=False, progress=False, **case[1] | options
        )


def largest_gap(posteriors: Sequence[rhobar.Posterior]) -> float:
    """Between any two runs' means of an entry of ρ or an efficiency, in Monte Carlo errors."""
    quantities = []
    for post in posteriors:
        columns = [packed(post.draws)]
        if post.efficiencies is not None:
            columns.append(post.efficiencies.draws.reshape(*post.draws.shape[:2], -1))
        quantities.append(rhobar.Quantity(np.dstack(columns)))
    gaps = [abs(a.mean - b.mean) / np.hypot(a.mcse, b.mcse) for a, b in combinations(quantities, 2)]
    return float(np.max(gaps))


def gaussian_widths(qubits: int, shots: int) -> tuple[float, float]:
    """What Fisher's information gives `noisy_ket`: as a ket with white noise, and as any state.

    A width is the root of the summed variances of all entries of ρ.
    """
    rho, d = noisy_ket(qubits), 2**qubits
    halves = [(PAULI["I"] + sign * PAULI[basis]) / 2 for basis in "XYZ" for sign in (1, -1)]
    effects = np.array([reduce(np.kron, each) for each in product(halves, repeat=qubits)])
    ket = np.linalg.eigh(rho)[1][:, -1]
    turns = [np.outer(move, ket.conj()) for move in np.vstack([np.eye(d), 1j * np.eye(d)])]
    simple = [each + each.conj().T for each in turns]
    general = [reduce(np.kron, each) for each in product(PAULI.values(), repeat=qubits)]

    def width(moves: list[np.ndarray]) -> float:
        flat = np.array([(each - each.trace() * np.eye(d) / d).ravel() for each in moves])
        slopes = (effects.reshape(-1, d * d).conj() @ flat.T).real
        information = shots * slopes.T @ (slopes / np.einsum("eij,ji", effects, rho).real[:, None])
        covariance = np.linalg.pinv(information, 1e-10, hermitian=True)
        return float(np.sqrt(np.sum(covariance * (flat @ flat.conj().T).real)))

    return width(simple), width(general)


def width_of(post: rhobar.Posterior) -> float:
    return float(np.sqrt(post.draws.var(axis=(0, 1)).sum()))


def measure_widths(first_seed: int, seeds: int) -> list[list[object]]:
    rows: list[list[object]] = []
    for qubits, power in product((2, 3, 4), (4, 8, 9)):
        rho = noisy_ket(qubits)
        case: Case = rhobar.simulate(rho, 10**power, seed=1), {}
        runs = [run(case, seed, threads=1) for seed in range(first_seed, first_seed + seeds)]
        simple, general = gaussian_widths(qubits, 10**power)
        widths = [width_of(post) / simple for post in runs]
        misses = [np.linalg.norm(post.mean - rho) / simple for post in runs]
        kept = sum(post.diagnostics.converged and post.options.prior == "layered" for post in runs)
        spans = [f"{min(each):.2f} to {max(each):.2f}" for each in (widths, misses)]
        rows.append([qubits, f"1e{power}", f"{kept} of {seeds}", *spans, f"{general / simple:.2f}"])
    return rows


def measure(
    chosen: Callable[[], dict[str, Case]], first_seed: int, seeds: int
) -> list[list[object]]:
    rows: list[list[object]] = []
    for name, case in chosen().items():
        posteriors, seconds = [], []
        for seed in range(first_seed, first_seed + seeds):
            start = time.process_time()
            posteriors.append(run(case, seed, threads=1))
            seconds.append(time.process_time() - start)
        used = {f"{post.options.prior}, {post.diagnostics.sampler}" for post in posteriors}
        converged = f"{sum(post.diagnostics.converged for post in posteriors)} of {seeds}"
        alike = [post for post in posteriors if post.options.prior == posteriors[0].options.prior]
        gap = f"{largest_gap(alike):.1f}" if len(alike) > 1 else ""
        rows.append([name, " or ".join(sorted(used)), converged, f"{max(seconds):.2f}", gap])
    return rows


def main() -> None:
    parser = study.parser(__doc__, ["ridges", "extremes", "widths"])
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    chosen = {"ridges": cases, "extremes": extreme_cases}
    jobs = {part: partial(measure, each, args.seed, args.seeds) for part, each in chosen.items()}
    jobs["widths"] = partial(measure_widths, args.seed, args.seeds)
    result = study.Study("hard_posteriors", args, jobs)
    header = ["Data", "Prior, sampler", "Converged", "Slowest, s", "Largest gap between seeds"]
    gaps = [row for part in chosen for row in result.results.get(part, [])]
    columns = ["Qubits", "Shots", "Converged, layered", "Width", "Miss", "Width for any state"]
    result.report(
        "Hard posteriors",
        "The options are the default ones, and the data are of two qubits unless stated. Lossy "
        "data have 10⁵ pairs per setting. The gap is the largest over all parameters and pairs of "
        "seeds that ended with one prior, in Monte Carlo errors; chance alone gives up to about 4. "
        "The times are the processor's, on one thread.",
        study.table(header, gaps),
        "## Error bars with many counts",
        "The state is a random ket with 5% white noise. A width is the root of the summed "
        "variances of all entries of ρ, and the miss is the mean's distance from the truth in the "
        "same norm. The unit is the width that Fisher's information gives a ket with white noise. "
        "The layered prior should stay a little above 1 however many counts there are. Stuck "
        "chains give the last column, which is Fisher's width with nothing assumed of the state.",
        study.table(columns, result.results.get("widths", [])),
    )


if __name__ == "__main__":
    main()
