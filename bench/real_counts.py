"""What the default call finds in other groups' counts, and how long that takes.

    python bench/real_counts.py --data FOLDER

The counts are not ours to distribute. `SOURCES` says where each set comes from, and `load` how it
is laid out in the folder.
"""

import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import laboratory
import rhobar
import study
from flawed_lab import Lab
from imperfections import PROJECTORS, source_state
from rhobar import measures
from rhobar.array_types import ComplexArray
from rhobar.estimation import estimate_quietly
from rhobar.options.table import Request
from rhobar.report.targets import chosen_target

SOURCES = {
    "two_photon": "the paper",
    "bell_psi": "KwiatLab/Quantum-Tomography",
    "pythoneval_video": "KwiatLab/Quantum-Tomography",
    "bell_36_a": "Lynn-Quantum-Optics/Summer-Spring-2022-3",
    "bell_36_b": "Lynn-Quantum-Optics/Summer-2025",
    "pure_36": "RobStarek/mda-tomo",
    "icosahedron": "yujie4phy/Bipartite-nonclassicality",
    "sixteen_projectors": "James et al., Phys. Rev. A 64, 052312",
    "incomplete_zx": "jmlukens/BayesQuanTom",
    "labels_and_counts": "lanabozanic/quantumstatetomography",
    "kwiat_rows_no_header": "marcsgil/QuantumMeasurements.jl",
    "ghz_4_photons": "Multi-photon-lab-LIP6/Tomography",
    "w_4_transmons": "hansonnguy/ParallelBayesQST",
}
_OTHER_OPTIONS: dict[str, dict[str, Any]] = {
    "": {},
    "with singles": {"efficiencies": "shared"},
    "without singles": {"efficiencies": "shared", "use_singles": False},
}
_VARIED = {
    **dict.fromkeys(("two_photon", "bell_psi"), "without singles"),
    **dict.fromkeys(("bell_36_a", "bell_36_b", "pure_36"), "with singles"),
}
CLEAN = ("1", "2", "2 with singles", "2 by projectors", "3", "3 with singles", "4", "5", "6")


def load(folder: Path, name: str) -> rhobar.Experiment:
    readers: dict[str, Callable[[], rhobar.Experiment]] = {
        "two_photon": rhobar.example,
        "bell_psi": partial(
            rhobar.read, folder / "kwiat/bell_psi_data.txt", conf=folder / "kwiat/bell_psi_conf.txt"
        ),
        "kwiat_rows_no_header": partial(rhobar.read, folder / f"other/{name}.csv", scale=50),
    }
    if name in readers:
        return readers[name]()
    path = next(folder.rglob(f"{name}.*"))
    if path.suffix != ".json":
        return rhobar.read(path)
    found = json.loads(path.read_text())
    if "labels" in found:
        rows = list(zip(found["labels"], found["coincidences"], strict=True))
        circular = "H+iV" if name == "pure_36" else "H-iV"
        return rhobar.Experiment.from_counts(
            rows, singles=found.get("singles"), time=found.get("times"), circular=circular
        )
    table = [
        [*a, *b, count]
        for a, row in zip(found["angles_A"], found["coincidences"], strict=True)
        for b, count in zip(found["angles_B"], row, strict=True)
    ]
    columns = dict(
        zip(
            ("hwp_A", "qwp_A", "hwp_B", "qwp_B", "counts"),
            map(list, zip(*table, strict=True)),
            strict=True,
        )
    )
    return rhobar.Experiment.from_frame(columns, angle_unit="rad", plate_order="quarter-half")


def _timed(
    data: rhobar.Experiment, seeds: range, options: dict[str, Any]
) -> tuple[dict[str, list[rhobar.Posterior]], dict[str, float]]:
    """Runs with and without weighing, in turn, and the median seconds of each."""
    posts: dict[str, list[rhobar.Posterior]] = {"none": [], "auto": []}
    seconds: dict[str, list[float]] = {"none": [], "auto": []}
    for seed in seeds:
        for mode in posts:
            start = time.perf_counter()
            posts[mode].append(
                estimate_quietly(
                    data,
                    Request.of(options | {"seed": seed, "imperfections": mode, "progress": False}),
                )
            )
            seconds[mode].append(time.perf_counter() - start)
    return posts, {mode: float(np.median(each)) for mode, each in seconds.items()}


def _misfit(post: rhobar.Posterior) -> str:
    assert post.fit is not None
    return f"{post.fit.deviance:.0f} / {post.fit.degrees_of_freedom}"


def _quoted(post: rhobar.Posterior, ket: ComplexArray) -> str:
    try:
        return str(post.quote("fidelity", ket))
    except rhobar.InputError:
        return "unmeasured"


@study.quiet()
def real(folder: Path, name: str, seed: int) -> study.Record:
    data, rows, means = load(folder, name), [], []
    for variation in ("", _VARIED[name]) if name in _VARIED else ("",):
        options = _OTHER_OPTIONS[variation]
        posts, seconds = _timed(
            data, range(seed, seed + (3 if data.dimension == 4 else 1)), options
        )
        ideal, post = posts["none"][0], posts["auto"][0]
        nearest = chosen_target(post)
        ket = nearest.state if nearest else np.linalg.eigh(post.mean)[1][:, -1]
        added = [
            f"{each.name} {each.probability:.0%}" for each in post.causes if each.size_in_model
        ]
        warned = sorted({type(each).__name__ for run in posts["auto"] for each in run.doubts})
        rows.append(
            [
                f"{name} {variation}".strip(),
                _misfit(ideal),
                _misfit(post),
                ", ".join(added) or "nothing",
                nearest.name if nearest else "its leading ket",
                str(ideal.fidelity(ket)),
                str(post.fidelity(ket)),
                _quoted(post, ket),
                post.verdict,
                ", ".join(warned) or "none",
                f"{seconds['auto']:.2g} s, {seconds['auto'] / seconds['none']:.1f}×",
            ]
        )
        means.append([ideal.mean, post.mean])
    distances = list(map(measures.trace_distance, *means)) if len(means) > 1 else None
    return {"rows": rows, "distances": distances, "spread": post.trace_distance_deviation}


def clean(case: str, seed: int) -> list[str]:
    """Data sets to which a term was added by chance are timed too."""
    qubits, random = int(case[0]), study.generator(seed, case)
    lab = (
        Lab(PROJECTORS, 1e6, singles=False)
        if "projectors" in case
        else Lab(singles="singles" in case)
    )
    totals = np.zeros(2)
    for _ in range(count := 15 if qubits < 3 else 5 if qubits < 5 else 1):
        if " " in case:
            data = lab.measure(source_state(qubits, random)[0], random)
        else:
            data = rhobar.simulate(
                laboratory.noisy_ghz(qubits, "mixed", random)[0], 1000, seed=random
            )
        totals += list(_timed(data, range(seed, seed + 1), {})[1].values())
    return [case, str(count), f"{totals[0] / count:.2g} s", f"{totals[1] / totals[0]:.2f}"]


def main() -> None:
    parser = study.parser(__doc__, [*SOURCES, *CLEAN])
    parser.add_argument("--data", type=Path, help="the folder of other groups' files")
    args = parser.parse_args()
    if args.data is None and set(args.parts) & SOURCES.keys():
        parser.error("the real counts need --data")
    estimate_quietly(rhobar.example(), Request(draws=10))  # Loads the modules.
    jobs: dict[str, Callable[[], Any]] = {
        name: partial(real, args.data, name, args.seed) for name in SOURCES
    }
    jobs |= {case: partial(clean, case, args.seed) for case in CLEAN}
    run = study.Study("real_counts", args, jobs)
    found = {name: run.results[name] for name in SOURCES if name in run.results}
    header = [
        "Counts",
        "Ideal",
        "Default",
        "Added",
        "Target",
        "Ideal F",
        "Default F",
        "Quoted F",
        "Verdict",
        "Warnings",
        "Time",
    ]
    agreement = [
        [name, *(f"{value:.4f}" for value in (*each["distances"], each["spread"]))]
        for name, each in found.items()
        if each["distances"]
    ]
    run.report(
        "Real counts",
        'Each row sets the default call beside `imperfections="none"`. "Ideal" and "Default" are '
        'the deviance and degrees of freedom of their best fits, and "Added" gives the probability '
        "of each fault that was taken. The first two fidelities are those of the posteriors. Zero "
        "degrees of freedom mean that the fit cannot be tested. The time is that of the default "
        "call on two cores, and its ratio to the ideal model's. For two qubits it is the median "
        "of three seeds, and the warnings are those of any of "
        'them. The rows with or without singles have `efficiencies="shared"`.',
        study.table(header, [row for each in found.values() for row in each["rows"]]),
        "The counts come from: "
        + "; ".join(f"{name}, {source}" for name, source in SOURCES.items())
        + ".",
        "## With and without the singles",
        "The trace distance between the two mean states, beside the spread ΔD of one posterior.",
        study.table(["Counts", "Ideal model", "Default", "ΔD"], agreement),
        "## The cost of weighing on clean counts",
        'The time of the default call over that with `imperfections="none"`, on simulated counts.',
        study.table(
            ["Qubits", "Data sets", "Ideal model", "Ratio"],
            [run.results[case] for case in CLEAN if case in run.results],
        ),
    )


if __name__ == "__main__":
    main()
