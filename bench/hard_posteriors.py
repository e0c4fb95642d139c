"""Two-qubit posteriors that stall plain samplers, under the default sampler and several seeds.

A stalled run that claimed to have converged would disagree with the other seeds by more than
its Monte Carlo error.
"""

import time
import warnings
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

import rhobar
import study
from rhobar._core import packed

Case = tuple[rhobar.Experiment, dict[str, Any]]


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


def measure(first_seed: int, seeds: int) -> list[list[object]]:
    rows: list[list[object]] = []
    for name, case in cases().items():
        posteriors, seconds = [], []
        for seed in range(first_seed, first_seed + seeds):
            start = time.perf_counter()
            posteriors.append(run(case, seed, max_seconds=30))
            seconds.append(time.perf_counter() - start)
        samplers = ", ".join(sorted({post.diagnostics.sampler for post in posteriors}))
        converged = f"{sum(post.diagnostics.converged for post in posteriors)} of {seeds}"
        gap = largest_gap(posteriors)
        rows.append([name, samplers, converged, f"{max(seconds):.2f}", f"{gap:.1f}"])
    return rows


def main() -> None:
    parser = study.parser(__doc__, ["all"])
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    result = study.Study("hard_posteriors", args, {"all": partial(measure, args.seed, args.seeds)})
    header = ["Data", "Sampler", "Converged in 30 s", "Slowest, s", "Largest gap between seeds"]
    result.report(
        "Hard posteriors",
        "Lossy data have 10⁵ pairs a setting. The gap is the largest over all parameters and pairs "
        "of seeds, in Monte Carlo errors; chance alone gives up to about 4.",
        study.table(header, result.results["all"]),
    )


if __name__ == "__main__":
    main()
