"""What every benchmark shares: its command line, worker processes, saved parts and report.

A study is a set of named parts. Each is saved when it ends, and the report merges all that are in
the output folder, so a long study can be run a part at a time.
"""

import argparse
import json
import math
import multiprocessing
import os
import platform
import shlex
import sys
import time
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

import rhobar
from rhobar import _core

Record = dict[str, Any]
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def parser(description: str | None, parts: Sequence[str]) -> argparse.ArgumentParser:
    """The flags of every study."""
    result = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    result.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs" / "measured")
    result.add_argument("--seed", type=int, default=1)
    result.add_argument(
        "--parts",
        nargs="*",
        choices=parts,
        default=list(parts),
        help="run only these, and merge them with those saved before; with none, only report",
    )
    return result


def generator(seed: int, *names: object) -> np.random.Generator:
    """A stream that depends on the seed and the names, and not on what else is run."""
    return np.random.default_rng([seed, zlib.crc32(" ".join(map(str, names)).encode())])


@contextmanager
def quiet() -> Iterator[None]:
    """For a trial whose caller counts the doubts."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rhobar.RhobarWarning)
        yield


def estimate(
    data: rhobar.Experiment, random: np.random.Generator, **options: Any
) -> rhobar.Posterior:
    """`rhobar.estimate` for one trial of many."""
    defaults = {"chains": 2, "ess": 200, "checks": False, "threads": 1, "max_seconds": 20}
    with quiet():
        seed = int(random.integers(2**32))
        return rhobar.estimate(data, seed=seed, progress=False, **defaults | options)


def _pool(workers: int) -> ProcessPoolExecutor:
    # BLAS reads these as it loads, so the workers must be fresh interpreters.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    return ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))


@cache
def _workers() -> ProcessPoolExecutor:
    """One pool for all the parts, since starting one can take longer than a part."""
    return _pool(CORES)


def spread(trial: Callable[[int], Record], count: int, label: str) -> list[Record]:
    """Run trials 0 to `count` − 1 over all cores."""
    return list(tqdm(_workers().map(trial, range(count)), desc=label, total=count))


def _pinned(job: Callable[[], Any], cores: int) -> Any:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    warnings.simplefilter("ignore", rhobar.RhobarWarning)
    return job()


def isolated(job: Callable[[], Any], cores: int) -> Any:
    """Run a job in a process of its own, pinned to some cores where the system allows."""
    with _pool(1) as pool:
        return pool.submit(_pinned, job, cores).result()


class Study:
    """Runs the parts that were asked for, and holds every saved part's result in `results`."""

    def __init__(
        self,
        name: str,
        args: argparse.Namespace,
        jobs: Mapping[str, Callable[[], Any]],
        packages: Sequence[str] = (),
    ) -> None:
        self.name, self.out = name, args.out
        folder = self.out / ".parts"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / ".gitignore").write_text("*\n")
        paths = {part: folder / f"{name}.{part}.json" for part in jobs}
        command = shlex.join(["python", f"bench/{name}.py", *sys.argv[1:]])
        for part in tqdm(args.parts, desc=name, unit="part"):
            machine, start = _machine(packages), time.perf_counter()
            saved = {"result": jobs[part](), "command": command, "machine": machine}
            saved["seconds"] = time.perf_counter() - start
            paths[part].write_text(json.dumps(saved, default=lambda value: value.tolist()))
        self._saved = {
            part: json.loads(path.read_text()) for part, path in paths.items() if path.exists()
        }
        if not self._saved:
            sys.exit(f"no part of {name} is saved in {self.out}; name some after --parts")
        self._missing = [part for part in jobs if part not in self._saved]
        self.results: Record = {part: saved["result"] for part, saved in self._saved.items()}

    def report(self, title: str, *paragraphs: str) -> None:
        """Write and print the Markdown page, which ends with how each part was run."""
        runs: dict[tuple[str, str], list[str]] = {}
        for part, saved in self._saved.items():
            timed = f"{part} {saved['seconds']:.0f} s"
            runs.setdefault((saved["command"], saved["machine"]), []).append(timed)
        footer = [
            f"`{command}` on {machine}. Wall time: {', '.join(parts)}."
            for (command, machine), parts in runs.items()
        ]
        if self._missing:
            footer.append(f"Not run: {', '.join(self._missing)}.")
        text = "\n\n".join([f"# {title}", *filter(None, paragraphs), "## Runs", *footer]) + "\n"
        (self.out / f"{self.name}.md").write_text(text, encoding="utf-8")
        print(text)

    def save(self, figure: Any) -> str:
        """Write a matplotlib figure beside the page, and return the Markdown that shows it."""
        figure.savefig(self.out / f"{self.name}.png", dpi=130)
        return f"![Plot of the table]({self.name}.png)"


def _machine(packages: Sequence[str]) -> str:
    cpu = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        cpu = Path("/proc/cpuinfo").read_text().split("model name")[1].split("\n")[0].strip("\t :")
    versions = [f"Python {platform.python_version()}", f"rhobar {rhobar.__version__}"]
    versions += [f"{name} {metadata.version(name)}" for name in ("numpy", *packages)]
    return f"{cpu}, {CORES} cores, {_core.level} kernels; {', '.join(versions)}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table, or nothing if there are no rows."""
    body = list(rows)
    lines = [header, ["---"] * len(header), *body] if body else []
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def mean_and_error(values: ArrayLike) -> tuple[float, float]:
    """The mean and its standard error."""
    array = np.asarray(values, dtype=float)
    return float(array.mean()), float(array.std() / math.sqrt(max(array.size - 1, 1)))


def percent(hits: ArrayLike, decimals: int = 0) -> str:
    """The share of true values, with its binomial standard error."""
    share = float(np.mean(hits))
    error = math.sqrt(share * (1 - share) / np.size(hits))
    return f"{100 * share:.{decimals}f} ± {100 * error:.{decimals}f}%"


def column(records: Iterable[Record], *keys: str) -> Any:
    """One entry of every record, as an array."""
    values = list(records)
    for key in keys:
        values = [each[key] for each in values]
    return np.array(values)


def diagnose(draws: ArrayLike) -> Any:
    """R-hat, bulk ESS, tail ESS and Monte Carlo error of draws shaped (chains, draws, columns)."""
    return _core.kernels.diagnose(np.ascontiguousarray(draws, dtype=float), 1).T[:4]
