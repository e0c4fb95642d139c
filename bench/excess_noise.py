"""Coverage of the 90% fidelity interval when the counts scatter by more than shot noise.

A part is a set-up and a fault. Each data set is fitted with noise="shot" and noise="excess".
"""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np

import laboratory
import rhobar
import study
from interval_coverage import interval_record
from rhobar import measures
from rhobar.array_types import ComplexArray
from study import Record, column

PAIRS = 100_000
SETUPS = ("two-detector", "one-detector")
FAULTS = {
    "clean": "none",
    "scatter": "2% scatter on each count's mean",
    "scatter-any-state": "the same, on uniformly drawn states",
    "plate-jitter": "1° error on each waveplate, new in each setting",
    "plate-offset": "1° error on each waveplate, the same throughout",
    "drift": "3% scatter on the source's rate in each setting",
}
DRAWS, LEAST_ESS, MOST_RHAT = 250, 100, 1.05
FITS = {
    "shot": {"noise": "shot", "prior": "uniform"},
    "excess": {"noise": "excess", "prior": "uniform"},
    "excess, scale-free": {"noise": "excess", "prior": "scale-free"},
}
# Degrees of the quarter-wave plate and then the half-wave plate that transmit each ket.
PLATES = {
    "H": (0, 0),
    "V": (0, 45),
    "D": (45, 22.5),
    "A": (45, -22.5),
    "L": (0, -22.5),
    "R": (0, 22.5),
}


def analyser(letter: str, errors: Sequence[float]) -> ComplexArray:
    """The transmitted and reflected kets, with each plate off by some degrees."""
    quarter, half = np.add(PLATES[letter], errors)
    return rhobar.waveplate_basis(half=half, quarter=quarter, unit="deg", order="quarter-half")


def measure(
    rho: ComplexArray, setup: str, fault: str, random: np.random.Generator
) -> rhobar.Experiment:
    """Coincidences in 9 Pauli settings or on 36 projectors. Each fault is a standard deviation."""
    one_detector = setup == "one-detector"
    offsets = random.normal(size=(2, 2)) * (fault == "plate-offset")
    counts = {}
    for label in laboratory.labels("HVDALR" if one_detector else "ZXY"):
        transmitted = label if one_detector else laboratory.projectors_of(label)[0]
        errors = offsets + random.normal(size=(2, 2)) * (fault == "plate-jitter")
        means = PAIRS * laboratory.born(rho, np.kron(*map(analyser, transmitted, errors)))
        means *= 1 + 0.02 * random.normal(size=4) * fault.startswith("scatter")
        means *= 1 + 0.03 * random.normal() * (fault == "drift")
        counts[label] = random.poisson(means[0] if one_detector else means)
    return rhobar.Experiment.from_counts(counts)


def _intervals(
    data: rhobar.Experiment,
    rho: ComplexArray,
    ket: ComplexArray,
    random: np.random.Generator,
    **options: object,
) -> Record:
    """A short run, and a longer one if fidelity or purity has not mixed in it."""
    for draws in (DRAWS, 4 * DRAWS):
        post = study.estimate(data, random, draws=draws, imperfections="none", **options)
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


def trial(setup: str, fault: str, fits: Sequence[str], seed: int, index: int) -> Record:
    """One nearly pure state's intervals under each fit. The families take turns."""
    random = study.generator(seed, "excess", setup, fault, index)
    rho, ket = laboratory.noisy_ghz(2, laboratory.NOISY_FAMILIES[index % 3], random)
    if fault == "scatter-any-state":
        rho = rhobar.random_state(4, random)
    data = measure(rho, setup, fault, random)
    return {name: _intervals(data, rho, ket, random, **FITS[name]) for name in fits}


def widening(records: list[Record]) -> np.ndarray:
    """The error bar with excess noise over that with shot noise, a data set each."""
    return column(records, "excess", "fidelity", "std") / column(records, "shot", "fidelity", "std")


def _row(setup: str, fault: str, records: list[Record]) -> list[object]:
    low, median, high = np.quantile(widening(records), [0.05, 0.5, 0.95])
    return [
        setup,
        FAULTS[fault],
        len(records),
        *(study.percent(column(records, name, "fidelity", "covered")) for name in FITS),
        f"{median:.2f} ({low:.2f} to {high:.2f})",
        ", ".join(str(np.sum(~column(records, name, "converged"))) for name in FITS),
    ]


def main() -> None:
    """Run the study and write its page."""
    cases = {f"{setup}-{fault}": (setup, fault) for setup, fault in product(SETUPS, FAULTS)}
    parser = study.parser(__doc__, list(cases))
    parser.add_argument("--trials", type=int, default=200, help="for each part")
    args = parser.parse_args()
    jobs = {
        part: partial(study.spread, partial(trial, *case, list(FITS), args.seed), args.trials, part)
        for part, case in cases.items()
    }
    done = study.Study("excess_noise", args, jobs)
    done.report(
        "Coverage with excess noise",
        f"The 90% fidelity interval on nearly pure two-qubit states, with {PAIRS:,} pairs in each "
        "of 9 Pauli settings (two detectors per party) or 36 projectors (one). Faults are "
        "Gaussian, with the standard deviation given. The prior is uniform unless named, and "
        "errors are "
        "binomial. Widening is the excess error bar over the shot one: its median, and its 5% to "
        "95% range. Convergence is judged as in the coverage study, and every run is included.",
        study.table(
            ["Set-up", "Fault", "Trials", *FITS, "Widening", "Not converged, by fit"],
            [_row(*cases[part], records) for part, records in done.results.items()],
        ),
    )


if __name__ == "__main__":
    main()
