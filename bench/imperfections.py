"""Whether the default call finds what is wrong with a simulated apparatus, and covers the truth.

python bench/imperfections.py --trials 100
"""

from functools import partial
from typing import Any

import numpy as np

import rhobar
import study
from flawed_lab import Lab
from laboratory import random_unitary
from rhobar import measures
from rhobar.array_types import ComplexArray
from rhobar.inference.problem import Problem
from rhobar.options.table import Request
from rhobar.report.quote import quote

PROJECTORS = "HVDARL"
_PLATES = {"retardance": 2, "singles": False}
_STATED = {"angle_error": 1, "retardance_error": 2}
FAULTS: dict[str, tuple[str, Lab, dict[str, Any]]] = {
    "unpaired-5": ("5% of unpaired light", Lab(unpaired=0.05), {}),
    "unpaired-20": ("20% of unpaired light", Lab(unpaired=0.2), {}),
    "unpaired-100": ("100% of unpaired light", Lab(unpaired=1), {}),
    "drift": ("3% drift, 36 projectors", Lab(PROJECTORS, 1e6, singles=False, drift=0.03), {}),
    "offset": (
        "Plate zeros, unstated, 36 projectors",
        Lab(PROJECTORS, 1e6, offset=1, **_PLATES),
        {},
    ),
    "offset-bright": (
        "The same, ten times the counts",
        Lab(PROJECTORS, 1e7, offset=1, **_PLATES),
        {},
    ),
    "backlash": (
        "Plate positions, unstated, 36 projectors",
        Lab(PROJECTORS, 1e6, backlash=1, **_PLATES),
        {},
    ),
    "offset-stated": ("Plate zeros, stated, nine settings", Lab(offset=1, **_PLATES), _STATED),
    "backlash-stated": (
        "Plate positions, stated, nine settings",
        Lab(backlash=1, **_PLATES),
        _STATED,
    ),
    "imbalance": ("Detectors 15% apart, no singles", Lab(singles=False, imbalance=0.1), {}),
}
CLEAN: dict[str, tuple[str, Lab, int]] = {
    "clean-qubit": ("One qubit", Lab(pairs=5e3, singles=False), 1),
    "clean-singles": ("Nine settings with singles", Lab(), 2),
    "clean-faint": ("The same, a hundredth of the counts", Lab(pairs=1e3), 2),
    "clean-pairs": ("Nine settings, coincidences only", Lab(singles=False), 2),
    "clean-36": ("36 projectors", Lab(PROJECTORS, 1e6, singles=False), 2),
    "clean-36-faint": ("The same, a tenth of the counts", Lab(PROJECTORS, 1e5, singles=False), 2),
    "clean-three": ("Three qubits with singles", Lab(), 3),
}
MEASURES = ("Purity", "Concurrence", "Local fidelity", "Fidelity", "Fidelity to quote")


def source_state(qubits: int, random: np.random.Generator) -> tuple[ComplexArray, ComplexArray]:
    """An uneven GHZ state with 2–10% of noise, in a random frame, and a ket 20° off it."""
    angle, d = random.uniform(np.pi / 8, np.pi / 4), 2**qubits
    ket = np.zeros(d, dtype=complex)
    ket[[0, -1]] = np.cos(angle), np.sin(angle)
    others = np.eye(d) / d, np.diag(ket**2), rhobar.random_state(d, random)
    noise = np.tensordot(random.dirichlet(np.ones(3)), others, 1)
    share = random.uniform(0.02, 0.1)
    frame = np.eye(1)
    for _ in range(qubits):
        frame = np.kron(frame, random_unitary(random))
    rho = frame @ ((1 - share) * np.outer(ket, ket) + share * noise) @ frame.conj().T
    cosine, sine = np.cos(np.radians(10)), np.sin(np.radians(10))
    return rho, np.kron([[cosine, -sine], [sine, cosine]], np.eye(d // 2)) @ frame @ ket


def _holds(post: rhobar.Posterior, rho: ComplexArray, target: ComplexArray) -> list[bool]:
    fidelity, truth = post.fidelity(target), measures.fidelity(rho, target)
    pairs = [
        (post.purity(), measures.purity(rho)),
        (post.concurrence(), measures.concurrence(rho)),
        (post.local_fidelity("phi+"), measures.local_fidelity(rho, post.target("phi+"), (2, 2))),
        (fidelity, truth),
        (quote(post, target, fidelity).value, truth),
    ]
    return [bool(value.interval(0.9)[0] <= true <= value.interval(0.9)[1]) for value, true in pairs]


def _added(post: rhobar.Posterior) -> list[str]:
    return [*post.imperfections, *["scatter"] * (post.scatter is not None)]


def fault_trial(name: str, seed: int, number: int) -> study.Record:
    (_, lab, stated), random = FAULTS[name], study.generator(seed, name, number)
    rho, target = source_state(2, random)
    data = lab.measure(rho, random, by_angles=bool(stated))
    post = study.estimate(data, random, **stated)
    ideal = study.estimate(data, random, imperfections="none")
    return {
        "default": _holds(post, rho, target),
        "ideal": _holds(ideal, rho, target),
        "added": _added(post),
        "converged": post.diagnostics.converged,
    }


def clean_trial(name: str, seed: int, number: int) -> study.Record:
    """Where nothing is added the draws are the ideal model's, so only the others are sampled."""
    (_, lab, qubits), random = CLEAN[name], study.generator(seed, name, number)
    rho, target = source_state(qubits, random)
    data = lab.measure(rho, random)
    problem = Problem(data, Request())
    problem.complete()
    if problem.model is problem.ideal:
        return {"added": False, "width": 1}
    post, ideal = (study.estimate(data, random, imperfections=each) for each in ("auto", "none"))
    return {"added": True, "width": post.fidelity(target).std / ideal.fidelity(target).std}


def _coverage_rows(name: str, trials: list[study.Record]) -> list[list[str]]:
    found = [term for each in trials for term in each["added"]]
    terms = sorted(set(found), key=lambda term: (-found.count(term), term))
    added = ", ".join(f"{term} {found.count(term) / len(trials):.0%}" for term in terms[:2])
    shares = zip(
        *(study.column(trials, key).mean(axis=0) for key in ("default", "ideal")), strict=True
    )
    cells = [f"{default:.0%} ({ideal:.0%})" for default, ideal in shares]
    converged = f"{study.column(trials, 'converged').sum()} of {len(trials)}"
    return [[FAULTS[name][0], *cells, added or "nothing", converged]]


def main() -> None:
    parser = study.parser(__doc__, [*FAULTS, *CLEAN])
    parser.add_argument("--trials", type=int, default=100, help="four times as many on clean data")
    args = parser.parse_args()
    jobs = {
        name: partial(study.spread, partial(trial, name, args.seed), count, name)
        for names, trial, count in (
            (FAULTS, fault_trial, args.trials),
            (CLEAN, clean_trial, 4 * args.trials),
        )
        for name in names
    }
    run = study.Study("imperfections", args, jobs)
    faults = [
        row
        for name in FAULTS
        if name in run.results
        for row in _coverage_rows(name, run.results[name])
    ]
    clean = [
        [
            CLEAN[name][0],
            len(trials),
            study.percent(study.column(trials, "added"), 1),
            f"{np.median(widths):.2f}",
            f"{widths.mean():.3f}",
        ]
        for name, trials in run.results.items()
        if name in CLEAN and (widths := study.column(trials, "width")).size
    ]
    run.report(
        "Imperfections in simulation",
        "The counts come from `bench/flawed_lab.py`, which shares no code with the model. Each "
        "trial has a new two-photon state: cos θ HH + sin θ VV with θ from 22.5° to 45°, with 2% "
        "to 10% of mixed noise, in a random local frame. Nine settings have 4,000 coincidences "
        "each, and 36 projectors have 10,000 each on average. Unpaired light has a random "
        "polarisation. Plates are off by 1° and their retardances by 2°, either in each plate's "
        "zero or anew in each of its positions.",
        "## Coverage",
        "Each cell gives how often the 90% interval held the truth with default options, and in "
        'brackets with `imperfections="none"` and nothing stated. Each run is 2 chains with an '
        "effective sample size of 200. The fidelity is to a ket that is turned by 20° on one Bloch "
        "sphere. Unstated plate errors also turn a party's whole frame, which no count shows, so "
        "there no fidelity but the local one can be covered.",
        study.table(["Fault", *MEASURES, "Most often added", "Converged"], faults),
        "## Clean data",
        "The last two columns are the fidelity's error bar over that of the ideal model.",
        study.table(
            ["Experiment", "Trials", "A term was added", "Median width", "Mean width"], clean
        ),
    )


if __name__ == "__main__":
    main()
