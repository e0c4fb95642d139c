"""Simulation-based calibration of each imperfection, with errors drawn from its prior in NumPy.

python bench/imperfection_ranks.py --sets 300
"""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, cast

import numpy as np
from scipy.linalg import expm

import calibration
import rhobar
import study
from flawed_lab import Lab
from laboratory import KETS, OUTCOMES
from rhobar import measures
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.inference.model import Fault
from rhobar.inference.problem import Problem
from rhobar.inference.sampling import Sampling
from rhobar.options.table import Request
from rhobar.posterior.assembly import assemble

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
EFFICIENCY = 0.3
# The typical size of each, and the pairs in a setting at which that matters.
TERMS = {
    "unpaired": (0.05, 5e3),
    "misalignment": (0.03, 1e5),
    "throughput": (0.01, 3e5),
    "pairing": (0.01, 1e6),
    "drift": (0.015, 1e6),
    "rate_wander": (0.02, 1e6),
    "phase_wander": (0.05, 1e6),
    "wander": (0.03, 1e6),
}
_BY_PROJECTORS = ("drift", "rate_wander")
_WITHOUT_SINGLES = (*_BY_PROJECTORS, "misalignment", "phase_wander", "wander")
_WRONG_PLACE = 13  # the second count of the fifth row
CASES = [
    *(f"{term}-{kind}" for term, kind in product(TERMS, ("known", "inferred"))),
    "plates-known",
    "wrong_count-known",
]


def _walk(rows: int, width: int, random: np.random.Generator) -> FloatArray:
    """About its mean, with a mean square of 1 on average."""
    walk = random.normal(size=(rows, width)).cumsum(axis=0)
    return np.asarray((walk - walk.mean(axis=0)) / np.sqrt((rows**2 - 1) / (6 * rows)))


def _counts(
    term: str, size: float, rho: ComplexArray, letters: str, random: np.random.Generator
) -> tuple[rhobar.Experiment, float | None, ComplexArray]:
    """With the term's last error in percent, where the posterior has it, and the mean state."""
    detectors, pairs = 2 if letters == "ZXY" else 1, TERMS.get(term, (0, 1e5))[1]

    def errors(name: str, *shape: int) -> FloatArray:
        return size * (term == name) * random.normal(size=shape)

    settings = list(product(range(len(letters)), repeat=2))
    kets = np.array([[KETS[each] for each in OUTCOMES.get(letter, letter)] for letter in letters])
    turns = expm(-0.5j * np.tensordot(errors("misalignment", 2, len(letters), 3), PAULIS, 1))
    turned = np.einsum("kmij,moj->kmoi", turns, kets)
    gains = np.exp(errors("throughput", 2, len(letters), detectors))
    clicks = EFFICIENCY * np.einsum("kmo,kmoi,kmoj->kmoij", gains, turned, turned.conj())
    strays = np.tensordot(errors("unpaired", 2, 4), [*PAULIS / 2, np.eye(2) / 2], 1)
    pairings, drifts = (np.exp(errors(name, len(settings))) for name in ("pairing", "drift"))
    walk = size * _walk(len(settings), 6, random).reshape(-1, 2, 3)
    drifts *= np.exp(walk[:, 0, 0] * (term == "rate_wander"))
    axes = {"wander": [1, 1, 1], "phase_wander": [0, 0, 1]}.get(term, 0)
    frames = [np.kron(*each) for each in expm(-0.5j * np.tensordot(walk * axes, PAULIS, 1))]
    states = np.array([each @ rho @ each.conj().T for each in frames])
    typo = np.ones(4 * len(settings))
    typo[_WRONG_PLACE] = np.exp(errors("wrong_count", 1)[0])
    typos, rows, singles = typo.reshape(4, -1).T[:, : detectors**2], [], []
    for k, (a, b) in enumerate(settings):
        tensor = states[k].reshape(2, 2, 2, 2)
        seen = np.array([np.einsum("ijkj->ik", tensor), np.einsum("jijk->ik", tensor)]) + strays
        both = pairings[k] * np.einsum("ijkl,oki,plj->op", tensor, clicks[0, a], clicks[1, b]).real
        own = np.einsum("kij,koji->ko", seen, np.array([clicks[0, a], clicks[1, b]])).real
        lone = np.maximum(own - [both.sum(axis=1), both.sum(axis=0)], 0)
        counted = random.poisson(pairs * drifts[k] * both * typos[k].reshape(both.shape))
        rows.append((letters[a] + letters[b], counted.ravel()))
        paired = np.array([counted.sum(axis=1), counted.sum(axis=0)])
        singles.append((paired + random.poisson(pairs * drifts[k] * lone)).ravel())
    has_singles = term not in (*_WITHOUT_SINGLES, "wrong_count")
    data = rhobar.Experiment.from_counts(rows, singles=singles if has_singles else None)
    factors = {
        "throughput": gains.ravel(),
        "pairing": pairings,
        "wrong_count": typo[[_WRONG_PLACE]],
        **dict.fromkeys(_BY_PROJECTORS, drifts),
    }
    return data, 100 * (factors[term][-1] - 1) if term in factors else None, states.mean(axis=0)


def _with_wrong_count(
    data: rhobar.Experiment, size: float, random: np.random.Generator
) -> rhobar.Posterior:
    """No option names a count, so the model is given it directly."""
    seed = int(random.integers(2**32))
    request = Request(
        imperfections="none", prior="uniform", ess=120, chains=2, checks=False, threads=1, seed=seed
    )
    problem = Problem(data, request)
    problem.model = replace(problem.model, faults=(Fault("wrong_count", size, (_WRONG_PLACE,)),))
    sampling = Sampling(problem.options, request, problem.size, None)
    return cast(
        rhobar.Posterior, assemble(problem, sampling.analyse(problem.model.core, False), sampling)
    )


def _quantities(states: ComplexArray, has_frame: bool) -> study.Record:
    values = {
        "purity": measures.purity(states),
        "smallest eigenvalue": measures.eigenvalues(states)[..., -1],
    }
    if has_frame:
        values["Im ρ₀₁"] = states[..., 0, 1].imag
        values["fidelity to Ψ+"] = measures.fidelity(states, np.array([0, 1, 1, 0]) / np.sqrt(2))
    return values


def trial(case: str, wrong: bool, seed: int, index: int) -> study.Record:
    """The rank of each true quantity. The control states a tenth of the true size."""
    random, (term, kind) = study.generator(seed, case, index), case.split("-")
    rho = rhobar.random_state(4, random)
    options: dict[str, Any] = {"imperfections": "none"}
    told = 0.1 if wrong else 1
    if term == "plates":
        lab = Lab(singles=False, offset=0.5**0.5, backlash=0.5**0.5, retardance=2)
        data, error = lab.measure(rho, random, by_angles=True), None
        options |= {"angle_error": told, "retardance_error": 2 * told}
        post = study.estimate(data, random, prior="uniform", ess=120, **options)
    elif term == "wrong_count":
        data, error, _ = _counts(term, 0.5, rho, "ZXY", random)
        post = _with_wrong_count(data, 0.5 * told**2, random)
    else:
        size = TERMS[term][0] * (2 if kind == "known" else np.exp(0.8 * random.normal()))
        # With projectors, an inferred misalignment gains turns that no count shows.
        letters = "HVDARL" if term in _BY_PROJECTORS or case == "misalignment-known" else "ZXY"
        data, error, rho = _counts(term, size, rho, letters, random)
        options["efficiencies"] = None if data.singles is None else EFFICIENCY
        options["imperfections"] = {term: told * size if wrong or kind == "known" else None}
        post = study.estimate(data, random, prior="uniform", ess=120, **options)
    kept = np.linspace(0, post.draws[..., 0, 0].size - 1, calibration.DRAWS).astype(int)
    drawn, true = (
        _quantities(each, term != "misalignment")
        for each in (post.draws.reshape(-1, 4, 4)[kept], rho)
    )
    if error is not None:
        drawn["one error"] = post.apparatus[f"{term}_errors"][..., -1].ravel()[kept]
        true["one error"] = error
    ranks = {name: int(np.sum(drawn[name] < true[name])) for name in drawn}
    return {"ranks": ranks, "converged": post.diagnostics.converged}


def _both(case: str, sets: int, seed: int) -> study.Record:
    return {
        "right": study.spread(partial(trial, case, False, seed), sets, case),
        "wrong": study.spread(partial(trial, case, True, seed), sets // 3, "its control"),
    }


def main() -> None:
    parser = study.parser(__doc__, CASES)
    parser.add_argument("--sets", type=int, default=300, help="and a third as many for a control")
    args = parser.parse_args()
    jobs = {case: partial(_both, case, args.sets, args.seed) for case in CASES}
    run = study.Study("imperfection_ranks", args, jobs, ["scipy"])
    rows = []
    for case, both in run.results.items():
        right, wrong = (calibration.p_values(both[each]) for each in ("right", "wrong"))
        verdicts = (
            "yes" if calibration.is_calibrated(both[each]) else "no" for each in ("right", "wrong")
        )
        stalled = np.sum(~study.column(both["right"], "converged"))
        cells = (
            f"{min(right.values()):.2g} of {len(right)}",
            next(verdicts),
            f"{min(wrong.values()):.1g}",
            next(verdicts),
        )
        rows.append([*case.split("-"), len(both["right"]), stalled, *cells])
    header = [
        "Term",
        "Size",
        "Data sets",
        "Not converged",
        "Least p",
        "Uniform",
        "Control's least p",
        "Uniform",
    ]
    run.report(
        "Ranks of the imperfections",
        "Each data set has a uniformly drawn two-qubit state, and errors drawn from the term's "
        "prior. A known size is twice the typical one, and the plates are off by 1° and 2°. If the "
        "posterior is right, the ranks of true values among its draws are uniform. They are tested "
        "as in [the calibration study](calibration.md), for the purity, the smallest eigenvalue "
        "and, where they are defined, Im ρ₀₁, a fidelity and one of the term's errors. Each "
        "control states a tenth of the true size, or a hundredth for the wrong count, and must "
        "fail. Under a wander the truth is the mean state over the run.",
        study.table(header, rows),
    )


if __name__ == "__main__":
    main()
