"""rhobar's speed beside NumPyro, quantum-tomography and qiskit-experiments, and beside itself.

Both sides of a ratio are measured in one process, pinned to one core (two for the threads).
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
}
KINDS = {
    "ess": (peer_timings.samplers, ("demo", "3-qubits", "4-qubits")),
    "call": (peer_timings.whole_call, ("coincidences", "2-qubits")),
    "threads": (peer_timings.threads, ("demo", "3-qubits")),
    "counts": (peer_timings.counts, ("demo", "2-qubits")),
}
PARTS = {f"{kind}-{name}": (kind, name) for kind, (_, names) in KINDS.items() for name in names}
CHARTS = ("plain", "eigenbasis")
MOST_GAP = 5  # Monte Carlo errors, in the worst of up to 256 means


class Ratio(NamedTuple):
    """A measured ratio and its target, which is a floor unless `at_most`."""

    work: str
    against: str
    value: float
    target: float
    at_most: bool = False

    @property
    def met(self) -> bool:
        """Whether the value reaches the target."""
        return self.value <= self.target if self.at_most else self.value >= self.target


def _ratios(kind: str, name: str, runs: Record) -> Iterator[Ratio]:
    problem = PROBLEMS[name]
    if kind == "ess":
        targets = {"rhobar": 200, "rhobar, slice": 0.25} if name == "demo" else {"rhobar": 50}
        for own, target in targets.items():
            for chart in CHARTS:
                if peers := [peer for peer in runs if chart in peer]:
                    best = max(peers, key=lambda peer: runs[peer]["bulk"])
                    work = f"ESS/s, {problem}" + own.removeprefix("rhobar")
                    yield Ratio(work, best, runs[own]["bulk"] / runs[best]["bulk"], target)
        return
    seconds = {label: run["seconds"] for label, run in runs.items()}
    if kind == "call":
        for peer, target in (("quantum-tomography", 300), ("qiskit-experiments", 10)):
            yield Ratio(f"Whole call, {problem}", peer, seconds[peer] / seconds["rhobar"], target)
    elif kind == "threads":
        for suffix, scope in ((", chains alone", "chains alone"), ("", "whole call")):
            gain = seconds["one thread" + suffix] / seconds["two threads" + suffix]
            yield Ratio(f"Two threads, {problem}, {scope}", "one thread", gain, 1.8)
    else:
        cost = seconds["counts × 1,000"] / seconds["counts × 1"]
        yield Ratio(f"Time at counts × 1,000, {problem}", "counts × 1", cost, 1.5, at_most=True)


def _times(value: float) -> str:
    return f"{value:,.0f}×" if value >= 100 else f"{value:.3g}×"


def _plot(ratios: list[Ratio]) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 1.3 + 0.32 * len(ratios)), layout="constrained")
    axes = figure.subplots()
    rows = range(len(ratios))
    for row, ratio in enumerate(ratios):
        axes.barh(row, ratio.value - 1, left=1, height=0.6, color="C0" if ratio.met else "C1")
        place = (max(ratio.value, ratio.target, 1), row)
        text = _times(ratio.value)
        axes.annotate(text, place, xytext=(6, 0), textcoords="offset points", va="center")
    axes.plot([ratio.target for ratio in ratios], rows, "k|", markersize=14)
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.set_yticks(rows, [f"{ratio.work} / {ratio.against}" for ratio in ratios], fontsize=9)
    ends = [1, *(end for ratio in ratios for end in (ratio.value, ratio.target))]
    axes.set(xscale="log", xlim=(min(ends) / 1.5, max(ends) * 8), ylim=(len(ratios) - 0.4, -0.6))
    axes.set_xlabel("Ratio. A tick marks the target: blue meets it, orange does not")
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
        "## Effective samples a second",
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
        part: partial(study.isolated, partial(KINDS[kind][0], name, args), 1 + (kind == "threads"))
        for part, (kind, name) in PARTS.items()
    }
    packages = ["jax", "numpyro", "quantum-tomography", "qiskit-experiments"]
    done = study.Study("peers", args, jobs, packages)
    ratios = [each for part, runs in done.results.items() for each in _ratios(*PARTS[part], runs)]
    rows = [
        [
            ratio.work,
            ratio.against,
            _times(ratio.value),
            f"{'≤' if ratio.at_most else '≥'} {_times(ratio.target)}",
            "yes" if ratio.met else "**no**",
        ]
        for ratio in ratios
    ]
    done.report(
        "Speed beside other packages",
        "The demo is the paper's table with per-setting efficiencies and no Dark row. The qubit "
        "problems are GHZ states under random local unitaries with 5% depolarising noise, and "
        f"{peer_timings.SHOTS:,} shots in each Pauli setting. Bootstraps take 100 resamples unless "
        "the command below says otherwise. Ratios are speed-ups, but for those of counts.",
        study.table(["Work", "Against", "Ratio", "Target", "Met"], rows),
        done.save(_plot(ratios)),
        *_details(done.results),
    )


if __name__ == "__main__":
    main()
