"""Section 5 of Williams and Lougovski: four estimators on simulated lossy two-photon experiments.

A part is one value of N, the pairs emitted in each of the nine settings.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np

import rhobar
import study
from rhobar._core import packed
from rhobar.array_types import ComplexArray
from rhobar.measures import trace_distance
from study import Record, column, mean_and_error

PAIRS = (10, 100, 1000, 10_000, 100_000)
NAMES = {
    "traditional": "Traditional MLE",
    "specific": "Experiment-specific MLE",
    "uniform": "Mean, uniform prior",
    "flat-angles": "Mean, flat-angles prior",
}
PRIORS = ("uniform", "flat-angles")
MOST_RHAT, MOST_NOISE = 1.1, 0.02
CHALLENGERS = tuple(NAMES)[1:]
COMPARISONS = (
    *((name, "traditional") for name in CHALLENGERS),
    ("uniform", "specific"),
    ("uniform", "flat-angles"),
)


def trial(pairs: int, seed: int, index: int) -> Record:
    """Each estimator's trace distance from one random state, and whether it converged."""
    random = study.generator(seed, "paper", pairs, index)
    rho, efficiencies = rhobar.random_state(4, random), random.uniform(size=4)
    data = rhobar.simulate(rho, pairs, efficiencies, random)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rhobar.ConvergenceWarning)
        fits = {
            "traditional": rhobar.maximum_likelihood(
                data, likelihood="traditional", efficiencies=efficiencies
            ),
            "specific": rhobar.maximum_likelihood(data, efficiencies="shared"),
        }
    results = {name: (fit.rho, fit.converged, 0.0) for name, fit in fits.items()}
    results |= {prior: _mean(data, prior, random) for prior in PRIORS}
    return {
        name: {"distance": float(trace_distance(state, rho)), "converged": ok, "noise": noise}
        for name, (state, ok, noise) in results.items()
    }


def _mean(
    data: rhobar.Experiment, prior: str, random: np.random.Generator
) -> tuple[ComplexArray, bool, float]:
    """The mean, whether it converged, and its Monte Carlo variance over the posterior's.

    Runs get longer until one is good enough for a mean.
    """
    attempts: list[Record] = [{"draws": 250}, {"draws": 2000}]
    if prior == "flat-angles":
        # This prior has poles in NUTS's chart. Many counts often keep the posterior off them.
        attempts = [{"sampler": "sweep", "burn_in_tolerance": 2, "draws": n} for n in (800, 4000)]
        if data.coincidences.sum() > 2000:
            attempts.insert(0, {"sampler": "nuts", "draws": 250, "max_seconds": 0.2})
    for options in attempts:
        post = study.estimate(data, random, prior=prior, imperfections="none", **options)
        entries = packed(post.draws)
        rhat, _, _, mcse = study.diagnose(entries)
        noise = float(np.sum(mcse**2) / entries.var(axis=(0, 1)).sum())
        mixed = rhat.max() < MOST_RHAT and noise < MOST_NOISE
        if converged := bool(mixed and not post.diagnostics.diverged):
            break
    return post.mean, converged, noise


def difference(records: list[Record], first: str, second: str) -> Any:
    """State by state; negative where the first estimator is closer."""
    return column(records, first, "distance") - column(records, second, "distance")


def verdict(results: dict[str, list[Record]], first: str, second: str) -> str:
    """Whether the first estimator is closer on average at every N, by two standard errors."""
    groups: dict[str, list[str]] = {"closer": [], "not distinguishable": [], "farther": []}
    for pairs, records in results.items():
        mean, error = mean_and_error(difference(records, first, second))
        side = "closer" if mean < 0 else "farther"
        groups[side if abs(mean) > 2 * error else "not distinguishable"].append(pairs)
    outcome = "holds" if len(groups["closer"]) == len(results) else "holds in part"
    if not groups["closer"]:
        outcome = "does not hold" if groups["farther"] else "is not shown"
    detail = "; ".join(f"{name} at N = {', '.join(ns)}" for name, ns in groups.items() if ns)
    return f"**{outcome}** ({detail})"


def _claims(results: dict[str, list[Record]]) -> str:
    pairs, records = list(results.items())[-1]
    scale = column(records, "uniform", "distance").mean()
    gap, error = mean_and_error(100 * difference(records, "flat-angles", "uniform") / scale)
    return "\n".join(
        [
            "The paper's claims, judged at two standard errors of the paired difference:\n",
            f"- The mean beats the traditional MLE: {verdict(results, 'uniform', 'traditional')}.",
            "- The mean beats the experiment-specific MLE: "
            f"{verdict(results, 'uniform', 'specific')}.",
            "- The experiment-specific MLE beats the traditional one: "
            f"{verdict(results, 'specific', 'traditional')}.",
            f"- The prior matters little given enough data: at N = {pairs} the flat-angles prior "
            f"changes the mean distance by {gap:+.1f} ± {error:.1f}%.",
        ]
    )


def _plot(results: dict[str, list[Record]]) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    pairs = [int(each) for each in results]
    for number, (name, label) in enumerate(NAMES.items()):
        style = {"color": f"C{number}", "marker": "sDo^"[number], "markersize": 4, "capsize": 2}
        distances = [mean_and_error(column(each, name, "distance")) for each in results.values()]
        left.errorbar(pairs, *np.transpose(distances), label=label, **style)
        if name in CHALLENGERS:
            wins = [100 * (difference(each, name, "traditional") < 0) for each in results.values()]
            right.errorbar(pairs, *np.transpose([mean_and_error(each) for each in wins]), **style)
    right.axhline(50, color="grey", linestyle=":")
    left.set(
        xscale="log", yscale="log", xlabel="Pairs per setting, N", ylabel="Mean trace distance"
    )
    right.set(
        xscale="log", xlabel="Pairs per setting, N", ylabel="Wins over the traditional MLE (%)"
    )
    left.legend(frameon=False)
    return figure


def _tables(results: dict[str, list[Record]]) -> list[str]:
    distances, wins, differences, failures = [], [], [], []
    for pairs, records in results.items():
        means = [mean_and_error(column(records, name, "distance")) for name in NAMES]
        gaps = [mean_and_error(difference(records, *each)) for each in COMPARISONS]
        won = [difference(records, name, "traditional") < 0 for name in CHALLENGERS]
        distances.append([pairs, len(records), *(f"{m:.4f} ± {e:.4f}" for m, e in means)])
        wins.append([pairs, *(study.percent(each, 1) for each in won)])
        differences.append([pairs, *(f"{m:+.5f} ± {e:.5f}" for m, e in gaps)])
        failed = [np.sum(~column(records, name, "converged")) for name in NAMES]
        added = [np.nanmean(np.sqrt(1 + column(records, name, "noise")) - 1) for name in PRIORS]
        failures.append([pairs, *failed, ", ".join(f"{each:.2%}" for each in added)])
    return [
        "## Mean trace distance",
        study.table(["N", "States", *NAMES.values()], distances),
        "## Wins over the traditional MLE",
        study.table(["N", *(NAMES[name] for name in CHALLENGERS)], wins),
        "## Paired differences in trace distance",
        study.table(["N", *(f"{a} − {b}" for a, b in COMPARISONS)], differences),
        "## Runs that did not converge",
        f"They are included in every figure above. A mean has converged if R-hat < {MOST_RHAT} on "
        f"every entry of ρ, its Monte Carlo variance is under {MOST_NOISE:.0%} of the posterior's, "
        "and the run did not diverge. That variance lengthens the two means' distances by about "
        "the shares in the last column.",
        study.table(["N", *NAMES.values(), "Monte Carlo excess"], failures),
    ]


def main() -> None:
    """Run the study and write its page."""
    parser = study.parser(__doc__, [str(each) for each in PAIRS])
    parser.add_argument("--states", type=int, default=1000, help="for each N")
    args = parser.parse_args()
    jobs = {
        str(n): partial(study.spread, partial(trial, n, args.seed), args.states, f"N = {n}")
        for n in PAIRS
    }
    done = study.Study("paper_study", args, jobs)
    done.report(
        "The paper's comparison of estimators",
        "Uniformly drawn two-qubit states; four efficiencies uniform on [0, 1], known only to the "
        "traditional MLE. Means use the scale-invariant pair prior and two chains. "
        "Errors are standard errors.",
        _claims(done.results),
        done.save(_plot(done.results)),
        *_tables(done.results),
    )


if __name__ == "__main__":
    main()
