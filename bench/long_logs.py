"""The memory and the file of a long log that is read, estimated, saved and loaded.

python bench/long_logs.py [ROWS ...]
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import rhobar
from scaling import peak_megabytes

RHO = 0.45 * np.outer([1, 0, 0, 1], [1, 0, 0, 1]) + 0.025 * np.eye(4)
LOSSY = [0.3, 0.7, 0.9, 0.5]
CONSTANT = {"source": "constant"}
# The pairs in each row, the efficiencies, and the options.
CASES: dict[str, tuple[int, Any, dict[str, Any]]] = {
    "No loss": (100, None, {}),
    "One shot a row": (1, None, {}),
    "Singles": (100, LOSSY, {}),
    "Singles, constant source": (100, LOSSY, CONSTANT),
    "Singles, one shot a row, constant source": (1, LOSSY, CONSTANT),
}


def _measured(counts: Path, options: dict[str, Any]) -> str:
    start, saved = time.perf_counter(), counts.with_suffix(".rhobar")
    post = rhobar.estimate(rhobar.read(counts), seed=1, threads=1, progress=False, **options)
    post.save(saved)
    back = rhobar.load(saved)
    back.summary(full=True)
    middle = time.perf_counter()
    pairs = back.pairs.mean.mean()
    return (
        f"{back.draws[..., 0, 0].size:,} | {saved.stat().st_size / 1e6:.1f} | "
        f"{peak_megabytes():.0f} | {middle - start:.0f} | {pairs:.2f} | "
        f"{time.perf_counter() - middle:.0f}"
    )


def main(sizes: list[int]) -> None:
    print("| Log | Rows | Draws | File, MB | Peak, MB | Seconds | Mean pairs | Seconds for those |")
    print("|---" * 8 + "|")
    nine = rhobar.simulate(RHO, 1, seed=1).labels
    for rows in sizes:
        for name, (pairs, efficiencies, options) in CASES.items():
            settings = [nine[k % 9] for k in range(rows)]
            log = rhobar.simulate(RHO, pairs, efficiencies, seed=1, settings=settings)
            # A fresh process has a peak of its own.
            with (
                tempfile.TemporaryDirectory() as folder,
                ProcessPoolExecutor(1, get_context("spawn")) as worker,
            ):
                log.write(counts := Path(folder, "log.csv"))
                found = worker.submit(_measured, counts, options).result()
            print(f"| {name} | {rows:,} | {found} |", flush=True)


if __name__ == "__main__":
    main([int(float(each)) for each in sys.argv[1:]] or [10**4, 10**5])
