"""This checkout beside an earlier commit: the time to install, and effective draws per second.

Each is installed by the first command of its own README, in a temporary folder.
"""

import os
import re
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import study
from release_worker import PROBLEMS
from rhobar import _core
from rhobar.array_types import FloatArray
from study import Record

ROOT = Path(__file__).parents[1]


def install(commit: str, folder: Path) -> float:
    """The seconds that the README's first command takes in a fresh clone."""
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=folder, check=True)
    command = re.findall(r"^```sh\n(.*)", (folder / "README.md").read_text(), re.MULTILINE)[0]
    start = time.perf_counter()
    subprocess.run(command, shell=True, cwd=folder, check=True, capture_output=True, env=_plain())
    return time.perf_counter() - start


def _plain(**more: str) -> dict[str, str]:
    return {key: value for key, value in os.environ.items() if key != "PYTHONPATH"} | more


def speeds(pythons: list[Path], level: str, seconds: float) -> Record:
    """The second Python's speed over the first's. They take turns, seed by seed."""
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [python, Path(__file__).with_name("release_worker.py")],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env=_plain(RHOBAR_KERNELS=level, OPENBLAS_NUM_THREADS="1"),
                )
            )
            for python in pythons
        ]
        return {name: _ratios(workers, name, seconds) for name in PROBLEMS}


def _middle(ratios: FloatArray) -> float:
    return float(np.exp(np.log(ratios).mean()))


def _ratios(workers: list["subprocess.Popen[str]"], name: str, seconds: float) -> list[float]:
    def ask(worker: "subprocess.Popen[str]", seed: int) -> list[float]:
        assert worker.stdin
        assert worker.stdout
        print(seed, name, file=worker.stdin, flush=True)
        return [float(each) for each in worker.stdout.readline().split()]

    runs: list[list[list[float]]] = []
    end = time.monotonic() + seconds
    while len(runs) < 6 or time.monotonic() < end:
        runs.append([ask(worker, len(runs)) for worker in workers])
    ess, sampling, whole = np.transpose(runs[1:])  # The first run loads the modules.
    rates = ess / sampling
    return [_middle(rates[1] / rates[0]), _middle(whole[0] / whole[1])]


def compare(release: str, rounds: int, seconds: float) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        clones = [[Path(folder, f"{k}-{each}") for each in ("old", "new")] for k in range(rounds)]
        head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
        installs = [list(map(install, (release, head), pair)) for pair in clones]
        pythons = [each / ".venv" / "bin" / "python" for each in clones[0]]
        found = {level: speeds(pythons, level, seconds) for level in _core.available_levels()}
    return {"release": release, "installs": np.sum(installs, axis=0) / rounds, "speeds": found}


def main() -> None:
    """Run the comparison and write its page."""
    parser = study.parser(__doc__, ["comparison"])
    parser.add_argument("--release", default="0d8226b", help="a commit; by default that of 0.1.0")
    parser.add_argument("--rounds", type=int, default=2, help="installs of each")
    parser.add_argument("--seconds", type=float, default=10, help="for each problem and level")
    args = parser.parse_args()
    jobs = {"comparison": lambda: compare(args.release, args.rounds, args.seconds)}
    done = study.Study("against_release", args, jobs)
    found = done.results["comparison"]
    (before, now), levels = found["installs"], found["speeds"]
    rows = [
        [name, *(" / ".join(f"{each:.2f}" for each in levels[level][name]) for level in levels)]
        for name in PROBLEMS
    ]
    done.report(
        f"Beside commit {found['release']}",
        f"The README's first command takes {now:.0f} s, against {before:.0f} s: it is "
        f"{before / now:.1f} times as quick.",
        "Each cell gives two speeds, as ratios to the earlier commit's: the effective draws "
        "per second after warm-up, and the whole call without its checks. Both are geometric means "
        "over seeds, on one thread and under the uniform prior unless another is named. Both "
        "sides model an ideal apparatus, so the time of the search for imperfections is left out.",
        study.table(["Problem", *levels], rows),
    )


if __name__ == "__main__":
    main()
