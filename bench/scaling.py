"""Time and peak memory: large GHZ states to convergence, growth with size, and the import.

Every run has a process of its own, on two cores.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import laboratory
import rhobar
import study
from study import Record

SHOTS, NOISE = 1000, 0.05
LOSSY_PAIRS, EFFICIENCIES = 10_000, (0.5, 0.9)
GHZ = {"four-lossy": (4, True, 10), "five": (5, False, 30), "six": (6, False, 600)}
GROWTH = {
    "qubits": "Qubits, in all Pauli settings, with 4 × 250 draws",
    "settings": "Settings, in random bases of three qubits, with 4 × 250 draws",
    "draws": "Draws a chain, on two qubits",
}
_IMPORT = """
import time, numpy
start = time.perf_counter()
import rhobar
imported = time.perf_counter()
rhobar.estimate
print(imported - start, time.perf_counter() - start)
"""


def _peak_megabytes() -> float:
    # On Linux, getrusage would count the parent's peak too.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _in_random_bases(rho: Any, settings: int, random: np.random.Generator) -> rhobar.Experiment:
    """Three qubits, with as many shots in all as the Pauli settings have."""
    bases = [[laboratory.random_unitary(random) for _ in range(3)] for _ in range(settings)]
    chances = [laboratory.born(rho, np.kron(np.kron(a, b), c)) for a, b, c in bases]
    return rhobar.Experiment.from_bases(bases, random.multinomial(27 * SHOTS // settings, chances))


def run(qubits: int, seed: int, lossy: bool = False, settings: int = 0, **options: Any) -> Record:
    """Time one `estimate` call. The memory is the whole process's."""
    random = study.generator(seed, "scaling", qubits)
    rho, ket = laboratory.noisy_ghz(qubits, "depolarising", random, NOISE)
    if settings:
        data = _in_random_bases(rho, settings, random)
    elif lossy:
        data = rhobar.simulate(rho, LOSSY_PAIRS, random.uniform(*EFFICIENCIES, 2 * qubits), random)
    else:
        data = rhobar.simulate(rho, SHOTS, seed=random)
    estimate = rhobar.estimate  # Loaded before the clock starts.
    start = time.perf_counter()
    post = estimate(data, seed=seed, threads=2, **options)
    record = {"seconds": time.perf_counter() - start, "megabytes": _peak_megabytes()}
    return record | vars(post.diagnostics) | {"fidelity": str(post.fidelity(ket))}


def _isolated(**options: Any) -> Record:
    return dict(study.isolated(partial(run, **options), cores=2))


def _growth(axis: str, args: Namespace) -> Record:
    fixed = {"qubits": 3 if axis == "settings" else 2, "draws": 250, "checks": False}
    return {size: _isolated(seed=args.seed, **fixed | {axis: size}) for size in vars(args)[axis]}


def _import_times(repeats: int) -> list[float]:
    command = [sys.executable, "-c", _IMPORT]
    # An installed package has its bytecode cached, so a first run that is not counted caches it.
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        times = [subprocess.check_output(command, env=env).split() for _ in range(repeats + 1)]
    return list(np.median(np.array(times[1:], dtype=float), axis=0))


def _cells(record: Record) -> list[str]:
    return [
        f"{record['seconds']:.3f}" if record["seconds"] < 10 else f"{record['seconds']:.1f}",
        f"{record['warmup_seconds']:.3g}",
        f"{record['megabytes']:.0f}",
        f"{record['ess_bulk']:.0f}, {record['ess_tail']:.0f}",
        f"{record['rhat']:.3f}",
    ]


def _page(results: Record) -> list[str]:
    header = ["Seconds", "Of which warm-up", "Peak MB", "Bulk, tail ESS", "R-hat"]
    rows = [
        [part, aim, *_cells(record), "yes" if record["converged"] else "**no**", record["fidelity"]]
        for name, (_, _, aim) in GHZ.items()
        for part in (name, f"{name}-checked")
        if (record := results.get(part))
    ]
    page = []
    if rows:
        page += [
            "## To convergence",
            f"The lossy photons have {LOSSY_PAIRS:,} emissions a setting, and unknown efficiencies "
            f"from {EFFICIENCIES[0]} to {EFFICIENCIES[1]}. Checked runs include the fit check and "
            f"the prior check. The true fidelity is {1 - NOISE} + {NOISE}/d.",
            study.table(["Run", "Aim, seconds", *header, "Converged", "Fidelity"], rows),
        ]
    for axis, title in GROWTH.items():
        if axis in results:
            rows = [
                [size, *_cells(each), f"{1e6 * each['sampling_seconds'] / each['evaluations']:.3g}"]
                for size, each in results[axis].items()
            ]
            columns = [axis.capitalize(), *header, "Wall µs a gradient"]
            page += [f"## {title}", study.table(columns, rows)]
    if "import" in results:
        steps = ["`import rhobar`", "and on to the first use of `rhobar.estimate`"]
        rows = [[step, f"{1e3 * s:.1f}"] for step, s in zip(steps, results["import"], strict=True)]
        page += ["## Import", study.table(["After NumPy's import", "Median milliseconds"], rows)]
    return page


def main() -> None:
    """Run the benchmarks and write their page."""
    large = {name + "-checked" * checks: (name, checks) for name in GHZ for checks in (False, True)}
    parser = study.parser(__doc__, ["import", *GROWTH, *large])
    parser.add_argument("--qubits", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--settings", type=int, nargs="+", default=[27, 108, 432, 1728])
    parser.add_argument("--draws", type=int, nargs="+", default=[1000, 10_000, 100_000])
    parser.add_argument("--max-seconds", type=float, default=900, help="of a run to convergence")
    parser.add_argument("--repeats", type=int, default=15, help="of the import")
    args = parser.parse_args()
    jobs: Record = {"import": partial(_import_times, args.repeats)}
    jobs |= {axis: partial(_growth, axis, args) for axis in GROWTH}
    for part, (name, checks) in large.items():
        qubits, lossy, _ = GHZ[name]
        options = {"checks": checks, "max_seconds": args.max_seconds, "seed": args.seed}
        jobs[part] = partial(_isolated, qubits=qubits, lossy=lossy, **options)
    done = study.Study("scaling", args, jobs)
    done.report(
        "Scaling",
        f"GHZ states under random local unitaries with {NOISE:.0%} depolarising noise, {SHOTS:,} "
        "shots a Pauli setting, the uniform prior, and four chains on two threads. Times are of "
        "one `estimate` call, and memory is the whole process's.",
        *_page(done.results),
    )


if __name__ == "__main__":
    main()
