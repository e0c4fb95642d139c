"""The sampler of the layered prior, against a plain NumPy model of it and on real counts.

The ranks of true values are uniform if states come from the prior and the posterior is right.
With few counts, weighing the model's draws by their likelihood gives the posterior directly.
"""

import json
from functools import partial
from pathlib import Path

import numpy as np

import calibration
import laboratory
import layered_model
import rhobar
import study
from rhobar.array_types import ComplexArray, FloatArray
from study import Record, column

SHOTS = 100
# The number of qubits, and the counts in some settings.
FEW_COUNTS = {
    "one qubit": (1, {"Z": [7, 3], "X": [7, 3], "Y": [0, 10]}),
    "two qubits": (
        2,
        {"ZZ": [4, 0, 1, 3], "XX": [3, 0, 0, 2], "YX": [1, 2, 0, 1], "ZY": [0, 3, 1, 0]},
    ),
    "three qubits": (3, {"ZZZ": [3, 0, 0, 0, 0, 1, 0, 2], "XYX": [2, 0, 0, 1, 0, 0, 1, 0]}),
    "four qubits": (4, {"ZZZZ": [3] + [0] * 14 + [1], "XYZX": [1, 0, 2] + [0] * 13}),
}


def _kets(label: str) -> ComplexArray:
    return np.array([laboratory.ket_of(each) for each in laboratory.projectors_of(label)])


def _log_likelihood(states: ComplexArray, counts: dict[str, FloatArray]) -> FloatArray:
    terms = (np.log(laboratory.born(states, _kets(k)) + 1e-300) @ v for k, v in counts.items())
    return np.asarray(sum(terms))


def figures(states: ComplexArray) -> Record:
    """The last but one sees the local layers, which a prior on the spectrum alone would lack."""
    values, vectors = np.linalg.eigh(states)
    first, second = (vectors[..., k].reshape(*states.shape[:-2], 2, -1) for k in (-1, -2))
    return {
        "purity": (values**2).sum(axis=-1),
        "second eigenvalue": values[..., -2],
        "smallest eigenvalue": values[..., 0],
        "locality": (np.abs(first @ second.conj().swapaxes(-1, -2)) ** 2).sum(axis=(-1, -2)),
        "Im ρ₀₁": states[..., 0, 1].imag,
    }


def rank_trial(qubits: int, prior: str, seed: int, index: int) -> Record:
    """The state comes from the layered prior, so any other `prior` is a control."""
    random = study.generator(seed, "layered ranks", qubits, index)
    rho = layered_model.draw([2] * qubits, 1, random)[0]
    data = rhobar.simulate(rho, SHOTS, seed=random)
    post = study.estimate(data, random, prior=prior, draws=400, imperfections="none")
    states = post.draws.reshape(-1, *rho.shape)
    states = states[np.linspace(0, len(states) - 1, calibration.DRAWS).astype(int)]
    counts = dict(zip(data.labels, data.coincidences.reshape(data.settings, -1), strict=True))
    drawn, true = (
        figures(each) | {"log-likelihood": _log_likelihood(each, counts)} for each in (states, rho)
    )
    if qubits == 1:
        del drawn["locality"]
    return {"ranks": {name: int(np.sum(drawn[name] < true[name])) for name in drawn}}


def gaps(case: str, draws: int, seed: int, **options: object) -> dict[str, float]:
    """rhobar's posterior means less the NumPy model's, in their joint Monte Carlo errors."""
    qubits, counts = FEW_COUNTS[case]
    random = study.generator(seed, "agreement", case)
    parts = []
    for _ in range(draws // 5000):
        states = layered_model.draw([2] * qubits, 5000, random)
        parts.append(figures(states) | {"log": _log_likelihood(states, counts)})
    weights = np.exp(column(parts, "log").ravel())
    weights /= weights.sum()
    post = study.estimate(
        rhobar.Experiment.from_counts(counts),
        random,
        ess=draws / 20,
        imperfections="none",
        **options,
    )
    found = {}
    for name, own in figures(post.draws).items():
        if name != "locality" or qubits > 1:
            values, quantity = column(parts, name).ravel(), rhobar.Quantity(own)
            mean = weights @ values
            error = np.hypot(np.linalg.norm(weights * (values - mean)), quantity.mcse)
            found[name] = float((quantity.mean - mean) / error)
    return found


def _ranks(sets: list[int], seed: int) -> Record:
    runs = {(qubits, "layered"): count for qubits, count in enumerate(sets, 1)}
    return {
        f"{qubits}, {prior}": study.spread(partial(rank_trial, qubits, prior, seed), count, prior)
        for (qubits, prior), count in (runs | {(2, "uniform"): 200}).items()
    }


def _agreement(draws: int, seed: int) -> Record:
    found = {case: gaps(case, draws, seed) for case in FEW_COUNTS}
    return found | {"two qubits, uniform": gaps("two qubits", draws, seed, prior="uniform")}


def _real(path: Path, seed: int) -> list[list[str]]:
    """All shots, and then each of ten random tenths of them."""
    document, random = json.loads(path.read_text()), study.generator(seed, "tenths")
    whole = np.reshape(document["coincidences"], (len(document["labels"]), -1))
    shots = [random.permutation(np.repeat(np.arange(len(row)), row)) for row in whole]
    tenths = [
        [np.bincount(each[k::10], minlength=whole.shape[1]) for each in shots] for k in range(10)
    ]
    rows, means = [], []
    for name, counts in {
        "All": whole,
        **{f"Tenth {k}": each for k, each in enumerate(tenths, 1)},
    }.items():
        data = rhobar.Experiment.from_counts(dict(zip(document["labels"], counts, strict=True)))
        run = partial(
            study.estimate, data, random, chains=4, ess=1000, threads=2, imperfections="none"
        )
        found = [run().fidelity("w"), rhobar.unbiased_fidelity(data, "w", imperfections="none")]
        found.append(run(prior="uniform").fidelity("w"))
        rows.append([name, *map(str, found)])
        means.append([each.mean for each in found])
    return [*rows, ["Mean of the tenths", *(f"{each:.3f}" for each in np.mean(means[1:], axis=0))]]


def _page(results: Record) -> list[str]:
    page = []
    if ranks := results.get("ranks"):
        tests = {label: calibration.p_values(records) for label, records in ranks.items()}
        names = list(tests["2, uniform"])
        rows = [
            [
                label,
                len(records),
                *(f"{tests[label][name]:.2g}" if name in tests[label] else "" for name in names),
                "uniform" if calibration.is_calibrated(records) else "**not uniform**",
            ]
            for label, records in ranks.items()
        ]
        page += [
            "## Ranks",
            f"The states come from the NumPy model, and have {SHOTS} shots in each Pauli setting. "
            "The cells and the test are those of [the calibration](calibration.md#ranks). The last "
            "row uses the wrong prior, and must fail.",
            study.table(["Qubits, prior", "Data sets", *names, "Ranks"], rows),
        ]
    if agreement := results.get("agreement"):
        names = list(agreement["two qubits"])
        rows = [
            [case, *(f"{found[name]:+.1f}" if name in found else "" for name in names)]
            for case, found in agreement.items()
        ]
        page += [
            "## Posterior means with few counts",
            "Each cell is rhobar's mean less that of the NumPy model's draws, weighed by their "
            "likelihood, in Monte Carlo errors. The last row uses the wrong prior.",
            study.table(["Data", *names], rows),
        ]
    if real := results.get("real"):
        page += [
            "## A real W state of four transmons",
            "The counts are those of the repository hansonnguy/ParallelBayesQST, with 400 shots in "
            "each Pauli setting. The table gives the fidelity to the W state.",
            study.table(["Shots", "Layered prior", "Unbiased", "Uniform prior"], real),
        ]
    return page


def main() -> None:
    """Run the study and write its page."""
    parser = study.parser(__doc__, ["ranks", "agreement", "real"])
    parser.add_argument(
        "--sets", type=int, nargs="+", default=[1000, 1000, 500, 200], help="from one qubit up"
    )
    parser.add_argument("--draws", type=int, default=200_000, help="of the NumPy model")
    parser.add_argument(
        "--w-state",
        type=Path,
        default=Path("w_4_transmons.json"),
        help='a JSON file with the "labels" and "coincidences" of a W state',
    )
    args = parser.parse_args()
    if "real" in args.parts and not args.w_state.is_file():
        parser.error(f"there is no file {args.w_state}; give --w-state, or leave out the part real")
    jobs = {
        "ranks": partial(_ranks, args.sets, args.seed),
        "agreement": partial(_agreement, args.draws, args.seed),
        "real": partial(_real, args.w_state, args.seed),
    }
    done = study.Study("layered_prior", args, jobs, ["scipy"])
    done.report("The layered prior", *_page(done.results))


if __name__ == "__main__":
    main()
