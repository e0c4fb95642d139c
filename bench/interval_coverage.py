"""How often the 90% intervals of the posterior hold the truth, on the states that labs make.

A part is a number of qubits and the shots in each Pauli setting. The part "others" sets other
priors and Qiskit's bootstrap beside them.
"""

from collections.abc import Callable
from functools import partial
from statistics import NormalDist

import numpy as np

import peer_bootstraps
import rhobar
import study
from families import FAMILIES, NOISY_KETS
from rhobar import measures
from rhobar.array_types import ComplexArray
from study import Record, column

QUBITS, SHOTS = (2, 3, 4, 5, 6), (100, 1000)
PROBABILITY, DRAWS = 0.9, 200
OTHER_PRIORS, OTHER_CASE, RESAMPLES = ("uniform", "bures", "scale-free"), (3, 1000), 100
_NAMES = list(FAMILIES)


def interval_record(quantity: rhobar.Quantity | rhobar.Quote, truth: float) -> Record:
    """Whether the interval holds the truth, how far off the mean is, and the error bar."""
    low, high = quantity.interval(PROBABILITY)
    return {"covered": low <= truth <= high, "error": quantity.mean - truth, "std": quantity.std}


def _data_set(
    qubits: int, shots: int, family: str, seed: int, index: int
) -> tuple[rhobar.Experiment, ComplexArray, ComplexArray, np.random.Generator]:
    random = study.generator(seed, "coverage", qubits, shots, family, index)
    rho, ket = FAMILIES[family](qubits, random)
    return rhobar.simulate(rho, shots, seed=random), rho, ket, random


@study.quiet()
def trial(qubits: int, shots: int, family: str, seed: int, index: int, **options: object) -> Record:
    """One data set's intervals, distances from the truth, and verdict on the prior."""
    data, rho, ket, random = _data_set(qubits, shots, family, seed, index)
    post = study.estimate(data, random, draws=DRAWS, checks=True, max_seconds=None, **options)
    own, truth = post.fidelity(ket), float(measures.fidelity(rho, ket))
    best = rhobar.maximum_likelihood(data, max_iterations=1000).rho if qubits <= 4 else None
    return {
        "fidelity": interval_record(own, truth),
        "purity": interval_record(post.purity(), float(measures.purity(rho))),
        "sensitive": post.prior_sensitive,
        "distance": float(measures.trace_distance(post.mean, rho)),
        "best_distance": None if best is None else float(measures.trace_distance(best, rho)),
    }


def other_trial(family: str, seed: int, index: int) -> Record:
    """The fidelity under other priors, and Qiskit's ± 1.645 of its standard errors."""
    data, rho, ket, random = _data_set(*OTHER_CASE, family, seed, index)
    truth = float(measures.fidelity(rho, ket))
    found = {
        prior: interval_record(
            study.estimate(data, random, prior=prior, draws=DRAWS).fidelity(ket), truth
        )["covered"]
        for prior in OTHER_PRIORS
    }
    fidelity, std = peer_bootstraps.qiskit_batched(data, ket, RESAMPLES, seed + index)
    reach = NormalDist().inv_cdf(0.5 + PROBABILITY / 2) * std
    return found | {"Qiskit's bootstrap": abs(fidelity - truth) <= reach}


def _in_turn(run: Callable[..., Record], seed: int, number: int) -> Record:
    index, family = divmod(number, len(_NAMES))
    return run(_NAMES[family], seed, index)


def _by_family(run: Callable[..., Record], trials: int, seed: int, label: str) -> Record:
    records = study.spread(partial(_in_turn, run, seed), trials * len(_NAMES), label)
    return {name: records[k :: len(_NAMES)] for k, name in enumerate(_NAMES)}


def _table(columns: dict[str, Record], *keys: str) -> str:
    """Percentages, with a row for each family and one for all together."""

    def cell(records: list[Record]) -> str:
        return f"{100 * column(records, *keys).mean():.0f}"

    rows = [[name, *(cell(each[name]) for each in columns.values())] for name in _NAMES]
    pooled = (cell([one for own in each.values() for one in own]) for each in columns.values())
    return study.table(["Family", *columns], [*rows, ["**All**", *pooled]])


def _sizes(columns: dict[str, Record]) -> str:
    trials = [len(each[_NAMES[0]]) for each in columns.values()]
    errors = [f"{100 * (PROBABILITY * (1 - PROBABILITY) / each) ** 0.5:.0f}" for each in trials]
    rows = [["Trials for each family", *trials], ["Standard error of a cell, in points", *errors]]
    return study.table(["Qubits, shots", *columns], rows)


def _distances(columns: dict[str, Record]) -> str:
    rows = []
    for label, each in columns.items():
        records = [one for name in NOISY_KETS for one in each[name]]
        if records[0]["best_distance"] is not None:
            own, best = (column(records, key).mean() for key in ("distance", "best_distance"))
            rows.append([label, f"{own:.4f}", f"{best:.4f}", f"{1 - own / best:.0%}"])
    return study.table(["Qubits, shots", "Posterior mean", "Maximum likelihood", "Less by"], rows)


def _others(records: Record) -> str:
    names = list(records[_NAMES[0]][0])
    rows = [
        [family, *(f"{100 * column(own, name).mean():.0f}" for name in names)]
        for family, own in records.items()
    ]
    return study.table(["Family", *names], rows)


def _page(results: Record) -> list[str]:
    others = results.get("others")
    columns = {part.replace("-", ", "): each for part, each in results.items() if part != "others"}
    page = [
        _sizes(columns),
        "## The posterior's fidelity",
        _table(columns, "fidelity", "covered"),
        "## The posterior's purity",
        _table(columns, "purity", "covered"),
        "## How often the prior check warns",
        _table(columns, "sensitive"),
        "## Mean trace distance from the truth",
        "This is the mean over the first nine families.",
        _distances(columns),
    ]
    if others:
        page += [
            "## The fidelity by other methods",
            f"These are {len(others[_NAMES[0]])} trials for each family, of {OTHER_CASE[0]} qubits "
            f"with {OTHER_CASE[1]:,} shots. Qiskit's interval is its linear inversion ± 1.645 "
            f"standard errors from {RESAMPLES} resamples, computed in one batch that a test holds "
            "equal to qiskit-experiments.",
            _others(others),
        ]
    return page


def main() -> None:
    """Run the study and write its page."""
    cases = {f"{qubits}-{shots}": (qubits, shots) for qubits in QUBITS for shots in SHOTS}
    parser = study.parser(__doc__, [*cases, "others"])
    parser.add_argument(
        "--trials",
        type=int,
        nargs=len(QUBITS),
        default=[100, 80, 30, 6, 1],
        help="for each family, from two qubits to six",
    )
    parser.add_argument("--other-trials", type=int, default=15)
    args = parser.parse_args()
    trials = dict(zip(QUBITS, args.trials, strict=True))
    jobs = {
        part: partial(_by_family, partial(trial, *case), trials[case[0]], args.seed, part)
        for part, case in cases.items()
    }
    jobs["others"] = partial(_by_family, other_trial, args.other_trials, args.seed, "others")
    done = study.Study("interval_coverage", args, jobs, ["qiskit-aer"])
    done.report(
        "Coverage of the posterior's 90% intervals",
        "The tables give percentages, for states measured in all Pauli settings. The model and "
        f"the prior are the default ones, and each run has two chains of {DRAWS} draws. The target "
        "is the ket that the state was meant to be, or a random one for uniformly drawn states.",
        "The noise is 1% to 10% unless it is stated. Dephasing, damping and depolarising act on "
        'each qubit alone, and "rotated" means under random local unitaries. The circuits are '
        "random ones on a line of qubits, with relaxation, gate errors and over-rotations, "
        "simulated by Qiskit Aer. They played no part in choosing the prior.",
        *_page(done.results),
    )


if __name__ == "__main__":
    main()
