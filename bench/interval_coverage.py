"""How often the 90% intervals of fidelity and purity hold the truth, on the states that labs make.

A part is a number of qubits and a family of states.
"""

from collections.abc import Sequence
from functools import partial
from statistics import NormalDist

import numpy as np

import laboratory
import peer_bootstraps
import rhobar
import study
from laboratory import FAMILIES, NOISY_FAMILIES
from rhobar import measures
from rhobar.array_types import ComplexArray
from study import Record, column

QUBITS = (2, 3, 4)
PRIORS = ("uniform", "bures", "scale-free")
PROBABILITY, SHOTS = 0.9, 1000
RESAMPLES = 100
DRAWS, LEAST_ESS, MOST_RHAT = 250, 100, 1.05


def interval_record(quantity: rhobar.Quantity, truth: float) -> Record:
    """Whether the interval holds the truth, how far off the mean is, and the error bar."""
    low, high = quantity.interval(PROBABILITY)
    return {"covered": low <= truth <= high, "error": quantity.mean - truth, "std": quantity.std}


def intervals(
    data: rhobar.Experiment,
    rho: ComplexArray,
    ket: ComplexArray,
    random: np.random.Generator,
    **options: object,
) -> Record:
    """A short run, and a longer one if fidelity or purity has not mixed in it."""
    for draws in (DRAWS, 4 * DRAWS):
        post = study.estimate(data, random, draws=draws, **options)
        fidelity, purity = post.fidelity(ket), post.purity()
        rhat, bulk, tail, _ = study.diagnose(np.dstack([fidelity.draws, purity.draws]))
        mixed = rhat.max() < MOST_RHAT and min(bulk.min(), tail.min()) >= LEAST_ESS
        if converged := bool(mixed and not post.diagnostics.diverged):
            break
    return {
        "fidelity": interval_record(fidelity, float(measures.fidelity(rho, ket))),
        "purity": interval_record(purity, float(measures.purity(rho))),
        "converged": converged,
    }


def _data_set(
    qubits: int, family: str, seed: int, index: int
) -> tuple[rhobar.Experiment, ComplexArray, ComplexArray]:
    random = study.generator(seed, "coverage", qubits, family, index)
    rho, ket = laboratory.noisy_ghz(qubits, family, random)
    return rhobar.simulate(rho, SHOTS, seed=random), rho, ket


def trial(qubits: int, family: str, priors: Sequence[str], seed: int, index: int) -> Record:
    """One data set's intervals under each prior, and by the bootstrap."""
    made = _data_set(qubits, family, seed, index)
    return {"qiskit": _bootstrap(*made, seed + index)} | {
        prior: intervals(*made, study.generator(seed, qubits, family, prior, index), prior=prior)
        for prior in priors
    }


def _bootstrap(data: rhobar.Experiment, rho: ComplexArray, ket: ComplexArray, seed: int) -> Record:
    """Qiskit's fidelity ± 1.645 of its standard errors."""
    fidelity, std = peer_bootstraps.qiskit_batched(data, ket, RESAMPLES, seed)
    error = fidelity - float(measures.fidelity(rho, ket))
    covered = abs(error) <= NormalDist().inv_cdf(0.5 + PROBABILITY / 2) * std
    return {"fidelity": {"covered": covered, "error": error, "std": std}}


def _columns(results: Record, qubits: int, family: str) -> dict[str, list[Record]]:
    own = results.get(f"{qubits}-{family}", [])
    return {name: [each[name] for each in own] for name in (*PRIORS, "qiskit")}


def _covered(records: list[Record], quantity: str) -> str:
    return study.percent(column(records, quantity, "covered")) if records else ""


def _bias(records: list[Record]) -> str:
    if not records:
        return ""
    error, std = (column(records, "fidelity", name).mean() for name in ("error", "std"))
    return f"{error:+.4f} ({std:.4f})"


def _tables(results: Record) -> list[str]:
    fidelity, purity, bias, failures = [], [], [], []
    for qubits in QUBITS:
        for family in FAMILIES:
            *own, peer = _columns(results, qubits, family).values()
            case = [qubits, family]
            if peer:
                cells = [_covered(each, "fidelity") for each in (*own, peer)]
                fidelity.append([*case, len(own[0]), *cells])
                bias.append([*case, *map(_bias, (*own, peer))])
                purity.append([*case, *(_covered(each, "purity") for each in own)])
                failures.append([*case, *(np.sum(~column(each, "converged")) for each in own)])
    case, peer_name = ["Qubits", "Family"], "Qiskit bootstrap"
    return [
        "## Fidelity",
        study.table([*case, "Trials", *PRIORS, peer_name], fidelity),
        "## Purity",
        "Qiskit gives no error bar on purity.",
        study.table([*case, *PRIORS], purity),
        "## Mean error of the fidelity (and mean error bar)",
        study.table([*case, *PRIORS, peer_name], bias),
        "## Runs that did not converge",
        f"Two chains of {DRAWS} draws, or of {4 * DRAWS} where fidelity or purity missed R-hat < "
        f"{MOST_RHAT} or ESS ≥ {LEAST_ESS}, or the run diverged. Those that missed again are "
        "counted here, and included above.",
        study.table([*case, *PRIORS], failures),
    ]


def main() -> None:
    """Run the study and write its page."""
    parts = [f"{qubits}-{name}" for qubits in QUBITS for name in FAMILIES]
    parser = study.parser(__doc__, parts)
    parser.add_argument("--trials", type=int, default=200, help="for each nearly pure family")
    parser.add_argument(
        "--edge-trials",
        type=int,
        nargs=3,
        metavar=("TWO", "THREE", "FOUR"),
        default=[200, 200, 40],
        help="for pure and maximally mixed states",
    )
    args = parser.parse_args()
    jobs = {}
    for qubits, edge in zip(QUBITS, args.edge_trials, strict=True):
        for family in FAMILIES:
            part, count = f"{qubits}-{family}", args.trials if family in NOISY_FAMILIES else edge
            run = partial(trial, qubits, family, PRIORS, args.seed)
            jobs[part] = partial(study.spread, run, count, part)
    done = study.Study("interval_coverage", args, jobs)
    done.report(
        "Coverage of 90% intervals",
        f"GHZ states under random local unitaries, {SHOTS} shots in each Pauli setting. A share of "
        "1% to 10% is replaced by the maximally mixed state (depolarising), by the state less its "
        "coherence (dephasing) or by a uniformly drawn state (mixed). Errors are binomial. "
        f"Qiskit's interval is its linear inversion ± 1.645 standard errors from {RESAMPLES} "
        "resamples, computed in one batch that a test holds equal to qiskit-experiments. No "
        "central "
        "interval can hold a value on the edge of the allowed range, so for a pure state, and the "
        "purity of a maximally mixed one, coverage is zero under any prior.",
        *_tables(done.results),
    )


if __name__ == "__main__":
    main()
