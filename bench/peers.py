"""rhobar's speed beside NumPyro, quantum-tomography and qiskit-experiments, and beside itself.

Both sides of a ratio are measured in one process, pinned to one core (two for threads and logs).
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import peer_timings
import study
from study import Record

PROBLEMS = {
    "demo": "demo",
    "coincidences": "the paper's coincidences",
    "2-qubits": "2 qubits",
    "3-qubits": "3 qubits",
    "4-qubits": "4 qubits",
    "singles": "a log with singles",
    "no-singles": "a log of coincidences",
}
KINDS = {
    "ess": (peer_timings.samplers, ("demo", "3-qubits", "4-qubits")),
    "call": (peer_timings.whole_call, ("coincidences", "2-qubits")),
    "threads": (peer_timings.threads, ("2-qubits", "3-qubits", "4-qubits")),
    "log": (peer_timings.long_log, ("no-singles", "singles")),
    "counts": (peer_timings.counts, ("demo", "2-qubits")),
}
PARTS = {f"{kind}-{name}": (kind, name) for kind, (_, names) in KINDS.items() for name in names}
ON_TWO_CORES = ("threads", "log")
CHARTS = ("plain", "eigenbasis")
MOST_GAP = 5  # Monte Carlo errors, in the worst of up to 256 means


class Ratio(NamedTuple):
    """A speed-up, or with `is_cost` a ratio of times."""

    work: str
    against: str
    value: float
    is_cost: bool = False


def _ratios(kind: str, name: str, runs: Record) -> Iterator[Ratio]:
    problem = PROBLEMS[name]
    if kind == "ess":
        best = max((each for each in runs if "NumPyro" in each), key=lambda k: runs[k]["bulk"])
        for own in (each for each in runs if "rhobar" in each):
            work = f"ESS/s, {problem}" + own.removeprefix("rhobar")
            yield Ratio(work, best, runs[own]["bulk"] / runs[best]["bulk"])
        return
    seconds = {label: run["seconds"] for label, run in runs.items()}
    if kind == "call":
        for peer in ("quantum-tomography", "qiskit-experiments"):
            yield Ratio(f"Whole call, {problem}", peer, seconds[peer] / seconds["rhobar"])
    elif kind == "threads":
        gain = seconds["one thread"] / seconds["two threads"]
        yield Ratio(f"Whole call on two threads, {problem}", "one thread", gain)
    elif kind == "log":
        yield Ratio(
            f"Time for {problem}", "its sums", seconds["the log"] / seconds["its sums"], True
        )
    else:
        cost = seconds["counts × 1,000"] / seconds["counts × 1"]
        yield Ratio(f"Time at counts × 1,000, {problem}", "counts × 1", cost, True)


def _times(value: float) -> str:
    return f"{value:,.0f}×" if value >= 100 else f"{value:.3g}×"


def _plot(ratios: list[Ratio]) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 1.3 + 0.32 * len(ratios)), layout="constrained")
    axes = figure.subplots()
    for row, ratio in enumerate(ratios):
        axes.barh(row, ratio.value - 1, left=1, height=0.6, color="C0")
        place = (max(ratio.value, 1), row)
        text = _times(ratio.value)
        axes.annotate(text, place, xytext=(6, 0), textcoords="offset points", va="center")
    axes.axvline(1, color="grey", linewidth=0.8)
    labels = [f"{ratio.work} / {ratio.against}" for ratio in ratios]
    axes.set_yticks(range(len(ratios)), labels, fontsize=9)
    ends = [1, *(ratio.value for ratio in ratios)]
    axes.set(xscale="log", xlim=(min(ends) / 1.5, max(ends) * 8), ylim=(len(ratios) - 0.4, -0.6))
    axes.set_xlabel("How many times quicker")
    return figure


def _details(results: Record) -> list[str]:
    speeds, times = [], []
    for part, runs in results.items():
        kind, name = PARTS[part]
        for label, run in runs.items():
            if kind != "ess":
                times.append([PROBLEMS[name], label, f"{1e3 * run['seconds']:,.1f}", run["note"]])
                continue
            gap = f"{run['gap']:.1f}" + ("" if run["gap"] < MOST_GAP else " **disagrees**")
            figures = [f"{run['bulk']:,.1f}", f"{run['tail']:,.1f}", f"{run['rhat']:.3f}"]
            speeds.append(
                [PROBLEMS[name], label, *figures, run["draws"], gap * (label != "rhobar")]
            )
    return [
        "## Effective samples per second",
        "Both sides sample under the uniform prior. "
        "The smallest ESS over the entries of ρ and the efficiencies, by one estimator, over the "
        "time after warm-up. Neither time includes diagnostics, and NumPyro's leaves out "
        "compiling. NumPyro runs one chain in float64 from rhobar's mean, in the Cartesian "
        'Cholesky chart: "plain" in the computational basis, and "eigenbasis" when handed the '
        "rotation that rhobar finds for itself. The gap is the largest difference of any mean from "
        "rhobar's, in Monte Carlo errors. A run with R-hat above 1.01 has not converged.",
        study.table(["Problem", "Sampler", "Bulk", "Tail", "R-hat", "Draws", "Gap"], speeds),
        "## Whole calls",
        "rhobar runs with its defaults, to ESS 1,000 with all checks. Times are medians, but for "
        "quantum-tomography's, which is one run, or a projection from part of one where noted.",
        study.table(["Problem", "Run", "Milliseconds", "Note"], times),
    ]


def main() -> None:
    """Run the benchmarks and write their page."""
    parser = study.parser(__doc__, list(PARTS))
    parser.add_argument("--repeats", type=int, default=5, help="three times this for the shortest")
    parser.add_argument("--resamples", type=int, default=100, help="of each bootstrap")
    parser.add_argument(
        "--bootstrap-seconds", type=float, default=40, help="then quantum-tomography is projected"
    )
    parser.add_argument("--draws", type=int, default=8000, help="over all chains, for ESS/s")
    parser.add_argument("--warmup", type=int, default=1000, help="NumPyro's steps")
    parser.add_argument("--seconds", type=float, default=8, help="ends a NumPyro run early")
    parser.add_argument("--charts", nargs="+", choices=CHARTS, default=CHARTS, help="NumPyro's")
    args = parser.parse_args()
    jobs = {
        part: partial(
            study.isolated, partial(KINDS[kind][0], name, args), 1 + (kind in ON_TWO_CORES)
        )
        for part, (kind, name) in PARTS.items()
    }
    packages = ["jax", "numpyro", "quantum-tomography", "qiskit-experiments"]
    done = study.Study("peers", args, jobs, packages)
    ratios = [each for part, runs in done.results.items() for each in _ratios(*PARTS[part], runs)]
    rows = [[ratio.work, ratio.against, _times(ratio.value)] for ratio in ratios]
    done.report(
        "Speed beside other packages",
        "The demo is the paper's table with per-setting efficiencies and no Dark row. The qubit "
        "problems are GHZ states under random local unitaries with 5% depolarising noise, and "
        f"{peer_timings.SHOTS:,} shots in each Pauli setting. Bootstraps take 100 resamples unless "
        "the command below says otherwise. NumPyro is the quickest of its variants below. A log "
        f"has {9 * peer_timings.LOG_RUNS:,} rows of {peer_timings.LOG_SHOTS} pairs. Ratios are "
        "speed-ups, but for those of a time.",
        study.table(["Work", "Against", "Ratio"], rows),
        done.save(_plot([ratio for ratio in ratios if not ratio.is_cost])),
        *_details(done.results),
    )


if __name__ == "__main__":
    main()
