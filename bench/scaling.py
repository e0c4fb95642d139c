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
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import laboratory
import rhobar
import study
from rhobar.posterior import assembly
from study import Record

SHOTS, NOISE = 1000, 0.05
LOSSY_PAIRS, EFFICIENCIES = 10_000, (0.5, 0.9)
# The qubits, whether they are lossy, and how many data sets are timed.
WHOLE = {
    "2": (2, False, 15),
    "3": (3, False, 9),
    "4": (4, False, 5),
    "4-lossy": (4, True, 3),
    "5": (5, False, 3),
    "6": (6, False, 1),
}
LARGEST, LARGEST_SHOTS = 8, 100
GROWTH = {
    "qubits": "Qubits, in all Pauli settings, with 4 × 250 draws",
    "settings": "Settings, in random bases of three qubits, with 4 × 250 draws",
    "draws": "Draws per chain, on two qubits",
}
_IMPORT = """
import time, numpy
start = time.perf_counter()
import rhobar
imported = time.perf_counter()
rhobar.estimate
print(imported - start, time.perf_counter() - start)
"""


def peak_megabytes() -> float:
    # On Linux, getrusage would count the parent's peak too.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _in_random_bases(rho: Any, settings: int, random: np.random.Generator) -> rhobar.Experiment:
    """Three qubits, with as many shots in all as the Pauli settings have."""
    bases = [[laboratory.random_unitary(random) for _ in range(3)] for _ in range(settings)]
    chances = [laboratory.born(rho, np.kron(np.kron(a, b), c)) for a, b, c in bases]
    return rhobar.Experiment.from_bases(bases, random.multinomial(27 * SHOTS // settings, chances))


def _data_set(
    qubits: int, seed: int, lossy: bool = False, settings: int = 0, shots: int = SHOTS
) -> tuple[rhobar.Experiment, Any]:
    random = study.generator(seed, "scaling", qubits)
    rho, ket = laboratory.noisy_ghz(qubits, "depolarising", random, NOISE)
    if settings:
        return _in_random_bases(rho, settings, random), ket
    efficiencies = random.uniform(*EFFICIENCIES, 2 * qubits) if lossy else None
    return rhobar.simulate(rho, LOSSY_PAIRS if lossy else shots, efficiencies, random), ket


def _timed(call: Callable[..., Any], *args: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call(*args, **options)
    return time.perf_counter() - start, result


def _with_check_timed(data: rhobar.Experiment, seed: int) -> tuple[float, float, rhobar.Posterior]:
    """The seconds of the default call, and of the prior check within it."""
    spent, check = [], assembly.check_prior

    def timed_check(*args: Any) -> Any:
        seconds, result = _timed(check, *args)
        spent.append(seconds)
        return result

    with mock.patch.object(assembly, "check_prior", timed_check):
        seconds, post = _timed(rhobar.estimate, data, seed=seed, threads=2)
    return seconds, spent[0], post


def whole_call(qubits: int, lossy: bool, sets: int, seed: int) -> Record:
    """From a file to its summary, in turn with the uniform prior without checks. Medians."""
    str(rhobar.estimate(_data_set(2, seed)[0], draws=10))  # Loads the modules.
    times, converged = [], 0
    for index in range(seed, seed + sets):
        data, ket = _data_set(qubits, index, lossy)
        with tempfile.TemporaryDirectory() as folder:
            data.write(path := Path(folder, "counts.csv"))
            reading, data = _timed(rhobar.read, path)
        seconds, post = _timed(rhobar.estimate, data, seed=index, threads=2)
        chains = post.diagnostics.warmup_seconds + post.diagnostics.sampling_seconds
        plain = _timed(rhobar.estimate, data, seed=index, threads=2, prior="uniform", checks=False)
        times.append([reading, seconds, chains, _timed(post.summary)[0], plain[0]])
        converged += post.diagnostics.converged
    fidelities = [str(each.fidelity(ket)) for each in (post, plain[1])]
    return {"times": np.median(times, axis=0), "converged": converged, "fidelities": fidelities}


def largest(seed: int) -> list[list[str]]:
    """Each step from the counts to the report, with the peak of memory up to its end."""
    rows = []

    def add(step: str, seconds: float, result: object = "") -> None:
        rows.append([step, f"{seconds:.1f}", f"{peak_megabytes():.0f}", str(result)])

    seconds, (data, ket) = _timed(_data_set, LARGEST, seed, shots=LARGEST_SHOTS)
    add("Simulating the counts", seconds)
    add("`unbiased_fidelity`", *_timed(rhobar.unbiased_fidelity, data, ket))
    seconds, check, post = _with_check_timed(data, seed)
    found = post.diagnostics
    add(
        "`estimate`",
        seconds,
        f"ESS {found.ess_bulk:.0f} and {found.ess_tail:.0f}, R-hat {found.rhat:.3f}, "
        f"{len(post.doubts)} warnings",
    )
    add("Its prior check", check)
    add("`fidelity`", *_timed(post.fidelity, ket))
    add("`summary`", _timed(post.summary, ket)[0])
    with tempfile.TemporaryDirectory() as folder:
        add("`report`", _timed(post.report, Path(folder, "page.html"), ket)[0])
    return rows


def run(qubits: int, seed: int, settings: int = 0, **options: Any) -> Record:
    """Time one `estimate` call. The memory is the whole process's."""
    data, _ = _data_set(qubits, seed, settings=settings)
    seconds, post = _timed(rhobar.estimate, data, seed=seed, threads=2, **options)
    return {"seconds": seconds, "megabytes": peak_megabytes()} | vars(post.diagnostics)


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
        [
            part.replace("-", ", "),
            f"{record['converged']} of {sets}",
            *(f"{each:.3g}" for each in record["times"]),
            *record["fidelities"],
        ]
        for part, (_, _, sets) in WHOLE.items()
        if (record := results.get(part))
    ]
    page = []
    if rows:
        times = ["Reading", "Default call", "Of which chains", "Summary", "Uniform prior"]
        page += [
            "## To convergence",
            "From a CSV file to the summary, with all checks, and beside it the call with the "
            "uniform prior and no checks. Times are medians in seconds, and the fidelities are of "
            f"the last data set. The true fidelity is {1 - NOISE} + {NOISE}/d. The lossy photons "
            f"have {LOSSY_PAIRS:,} emissions per setting, and unknown efficiencies from "
            f"{EFFICIENCIES[0]} to {EFFICIENCIES[1]}.",
            study.table(["Qubits", "Converged", *times, "Default F", "Uniform F"], rows),
        ]
    if "largest" in results:
        page += [
            "## Eight qubits",
            f"There are {LARGEST_SHOTS} shots in each of the {3**LARGEST:,} settings, and the true "
            f"fidelity is {1 - NOISE + NOISE / 2**LARGEST:.4f}. The steps run in one process.",
            study.table(["Step", "Seconds", "Peak MB so far", "Result"], results["largest"]),
        ]
    for axis, title in GROWTH.items():
        if axis in results:
            rows = [
                [size, *_cells(each), f"{1e6 * each['sampling_seconds'] / each['evaluations']:.3g}"]
                for size, each in results[axis].items()
            ]
            columns = [axis.capitalize(), *header, "Wall µs per gradient"]
            page += [f"## {title}", study.table(columns, rows)]
    if "import" in results:
        steps = ["`import rhobar`", "and on to the first use of `rhobar.estimate`"]
        rows = [[step, f"{1e3 * s:.1f}"] for step, s in zip(steps, results["import"], strict=True)]
        page += ["## Import", study.table(["After NumPy's import", "Median milliseconds"], rows)]
    return page


def main() -> None:
    """Run the benchmarks and write their page."""
    parser = study.parser(__doc__, ["import", *GROWTH, *WHOLE, "largest"])
    parser.add_argument("--qubits", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--settings", type=int, nargs="+", default=[27, 108, 432])
    parser.add_argument("--draws", type=int, nargs="+", default=[1000, 10_000, 100_000])
    parser.add_argument("--repeats", type=int, default=15, help="of the import")
    args = parser.parse_args()
    jobs: Record = {"import": partial(_import_times, args.repeats)}
    jobs |= {axis: partial(_growth, axis, args) for axis in GROWTH}
    whole = {part: partial(whole_call, *case, args.seed) for part, case in WHOLE.items()}
    whole["largest"] = partial(largest, args.seed)
    jobs |= {part: partial(study.isolated, job, cores=2) for part, job in whole.items()}
    done = study.Study("scaling", args, jobs)
    done.report(
        "Scaling",
        f"GHZ states under random local unitaries with {NOISE:.0%} depolarising noise, {SHOTS:,} "
        "shots per Pauli setting, the default prior, and four chains on two threads. Times are of "
        "one `estimate` call, and memory is the whole process's.",
        *_page(done.results),
    )


if __name__ == "__main__":
    main()
