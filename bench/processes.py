"""Process tomography: uniform ranks, coverage of the fidelity to quote, and speed beside Qiskit.

The counts come from bench/channels.py, which shares no code with rhobar's likelihood.
"""

import time
import warnings
from dataclasses import replace
from functools import partial
from itertools import product
from statistics import median
from typing import Any

import numpy as np

import calibration
import channels
import layered_model
import rhobar
import study
from rhobar import measures
from rhobar.array_types import ComplexArray
from rhobar.messages import format_with_error
from study import Record, column

SHOTS, RANK_SHOTS, RESAMPLES = 1000, 100, 100
NOISES = ("depolarising", "damping", "coherent")
ERRORS = (0.001, 0.01, 0.1)
# Unlike a random gate, these have outcomes that never occur.
NAMED = {
    1: ("Hadamard", np.array([[1, 1], [1, -1]]) / np.sqrt(2)),
    2: ("CNOT", np.eye(4)[[0, 1, 3, 2]]),
    3: ("Toffoli", np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]]),
}
_KINDS = ("quoted", "posterior")
# The qubits, the options and the number of data sets.
MODELS: dict[str, tuple[int, dict[str, Any], int]] = {
    "one qubit": (1, {}, 500),
    "one qubit, uniform prior": (1, {"prior": "uniform"}, 300),
    "one qubit, lossy": (1, {"lossy": True}, 300),
    "two qubits": (2, {}, 200),
}


def estimate(
    data: rhobar.ProcessExperiment, random: np.random.Generator, **options: Any
) -> rhobar.ProcessPosterior:
    """For one trial of many: the default model, with shorter chains and no checks."""
    given = {"chains": 2, "ess": 200, "checks": False, "threads": 1, "max_seconds": 30} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rhobar.RhobarWarning)
        seed = int(random.integers(2**32))
        return rhobar.estimate_process(data, seed=seed, progress=False, **given)


def noisy_gate(
    qubits: int, noise: str, error: float, random: np.random.Generator, named: bool = False
) -> tuple[ComplexArray, ComplexArray]:
    """A random unitary or a `named` one, and the Kraus operators of it followed by the noise."""
    gate = NAMED[qubits][1] + 0j if named else channels.haar_unitary(2**qubits, random)
    make = {"depolarising": channels.depolarising, "damping": channels.damping}.get(noise)
    kraus = make(qubits, error) if make else channels.coherent(qubits, error, random)
    return gate, channels.then(gate[np.newaxis], kraus)


def _prior_draw(qubits: int, options: Record, random: np.random.Generator) -> ComplexArray:
    if options.get("lossy"):
        return np.asarray(layered_model.draw([2] * 2 * qubits, 1, random, qubits)[0])
    if options.get("prior") == "uniform":
        return np.asarray(
            layered_model.trace_preserving(rhobar.random_state(4**qubits, random)[None])[0]
        )
    return np.asarray(layered_model.draw_channels([2] * qubits, 1, random)[0])


def _quantities(states: ComplexArray, data: rhobar.ProcessExperiment) -> Record:
    d, counts = data.dimension, data.coincidences.reshape(data.settings, -1)
    effects = channels.choi_effects(data.labels)
    chances = np.einsum("soij,nji->nso", effects, states, optimize=True).real.clip(1e-300)
    return {
        "fidelity to the identity": measures.fidelity(states, np.eye(d).ravel()),
        "purity": measures.purity(states),
        "smallest eigenvalue": measures.eigenvalues(states)[:, -1],
        "an entry's imaginary part": states[:, 0, -1].imag,
        # It depends on the counts, so it also catches a sampler that ignores them.
        "log-likelihood": np.sum(
            counts * np.log(chances / chances.sum((1, 2), keepdims=True)), (1, 2)
        ),
    }


def rank_trial(model: str, wrong: bool, seed: int, index: int) -> Record:
    """The control counts every shot three times, which makes the error bars too small."""
    qubits, options, _ = MODELS[model]
    random = study.generator(seed, "process ranks", model, index)
    truth = _prior_draw(qubits, options, random)
    kraus = channels.kraus_of(2**qubits * truth)
    make = channels.counted if options.get("lossy") else channels.measured
    data = make(kraus, RANK_SHOTS, random)
    read = replace(data, table=3 * data.table) if wrong else data
    post = estimate(read, random, imperfections="none", **{"prior": "layered"} | options)
    states = post.draws.reshape(-1, *truth.shape)
    kept = states[np.linspace(0, len(states) - 1, calibration.DRAWS).astype(int)]
    drawn, true = _quantities(kept, data), _quantities(truth[np.newaxis], data)
    ranks = {name: int(np.sum(drawn[name] < true[name])) for name in drawn}
    return {"ranks": ranks, "converged": post.diagnostics.converged}


def coverage_trial(
    qubits: int, noise: str, error: float, seed: int, index: int, named: bool = False
) -> Record:
    random = study.generator(seed, "process coverage", qubits, noise, error, index)
    gate, kraus = noisy_gate(qubits, noise, error, random, named)
    post = estimate(channels.measured(kraus, SHOTS, random), random)
    truth = channels.process_fidelity(kraus, gate)
    with study.quiet():
        values = {"quoted": post.quote("fidelity", gate), "posterior": post.process_fidelity(gate)}
    found: Record = {}
    for name, value in values.items():
        low, high = value.interval(0.9)
        found[name] = {"covered": bool(low <= truth <= high), "std": value.std}
    return found | {"added": post.ideal is not None}


def qiskit_analysis(data: rhobar.ProcessExperiment, gate: ComplexArray, resamples: int) -> Any:
    """The call that gives Qiskit's results by name. It is linear inversion, made positive."""
    from qiskit.quantum_info import Operator
    from qiskit_experiments.framework import ExperimentData
    from qiskit_experiments.library.tomography import ProcessTomographyAnalysis

    qubits, entries = list(range(data.parties)), []
    for label, row in zip(data.labels, data.coincidences, strict=True):
        prepared, measured = (side[::-1] for side in label.split("→"))  # qubit 0 is rightmost
        metadata = {
            "p_idx": list(map("HVDL".index, prepared)),
            "m_idx": list(map("ZXY".index, measured)),
            "clbits": qubits,
            "cond_clbits": None,
        }
        counts = {f"{k:0{data.parties}b}": int(n) for k, n in enumerate(row.ravel()) if n}
        entries.append({"counts": counts, "shots": int(row.sum()), "metadata": metadata})
    container, analysis = ExperimentData(), ProcessTomographyAnalysis()
    container.add_data(entries)
    analysis.set_options(
        measurement_qubits=qubits,
        preparation_qubits=qubits,
        target=Operator(gate),
        target_bootstrap_samples=resamples,
        target_bootstrap_seed=1,
    )
    # What `analysis.run` hands to its thread pool, without the bookkeeping around it.
    return lambda: {each.name: each.value for each in analysis._run_analysis(container)[0]}


def _timed(qubits: int, noise: str, named: bool, seed: int) -> Record:
    """The default call, and the fidelity to quote."""
    random = study.generator(seed, "process speed", qubits, noise)
    gate, kraus = noisy_gate(qubits, noise, 0.02, random, named)
    data = channels.measured(kraus, SHOTS, random)
    rhobar.estimate_process(channels.measured(np.eye(2)[None], 100, random), progress=False)
    seconds = []
    for repeat in range(3 if qubits < 3 else 1):
        start = time.perf_counter()
        post = rhobar.estimate_process(data, seed=seed + repeat, progress=False)
        quote = post.quote("fidelity", gate)
        seconds.append(time.perf_counter() - start)
    found = {"seconds": median(seconds), "converged": post.diagnostics.converged}
    found |= {"quoted": str(quote), "posterior": str(post.process_fidelity(gate))}
    if qubits == 2:
        qiskit_analysis(data, gate, 0)()
        run, start = qiskit_analysis(data, gate, RESAMPLES), time.perf_counter()
        theirs = run()["process_fidelity"]
        found["qiskit"] = format_with_error(theirs.nominal_value, theirs.std_dev)
        found["qiskit seconds"] = time.perf_counter() - start
    return found


def _speed(qubits: int, seed: int) -> Record:
    cases = [(noise, False) for noise in NOISES[1:]] + [(noise, True) for noise in NOISES[:2]]
    return {
        f"{_gate_name(qubits, named)}, {noise}": study.isolated(
            partial(_timed, qubits, noise, named, seed), 2
        )
        for noise, named in cases
    }


def _gate_name(qubits: int, named: bool) -> str:
    return NAMED[qubits][0] if named else "Random"


def _ranks(seed: int) -> Record:
    return {
        model: {
            kind: study.spread(partial(rank_trial, model, kind == "wrong", seed), count, model)
            for kind, count in (("right", sets), ("wrong", 60))
        }
        for model, (_, _, sets) in MODELS.items()
    }


def _coverage_in_turn(qubits: int, named: bool, seed: int, number: int) -> Record:
    cases = list(product(NOISES, ERRORS))
    return coverage_trial(qubits, *cases[number % len(cases)], seed, number // len(cases), named)


def _coverage(qubits: int, named: bool, trials: int, seed: int) -> list[list[Record]]:
    cases = len(NOISES) * len(ERRORS)
    records = study.spread(
        partial(_coverage_in_turn, qubits, named, seed), cases * trials, "coverage"
    )
    return [records[k::cases] for k in range(cases)]


def _rank_table(results: Record) -> str:
    rows = [
        [
            model,
            len(found["right"]),
            study.percent(column(found["right"], "converged")),
            *(f"{min(calibration.p_values(found[kind]).values()):.2g}" for kind in found),
        ]
        for model, found in results.get("ranks", {}).items()
    ]
    return study.table(["Model", "Data sets", "Converged", "Least p", "Control's least p"], rows)


def _coverage_table(results: Record) -> str:
    rows = [
        [
            qubits,
            _gate_name(qubits, part == "named"),
            f"{error:.1%} {noise}",
            len(records),
            *(study.percent(column(records, name, "covered")) for name in _KINDS),
            *(f"{np.median(column(records, name, 'std')):.4f}" for name in _KINDS[1:]),
            study.percent(column(records, "added")),
        ]
        for qubits, part in product((1, 2), ("coverage", "named"))
        for (noise, error), records in zip(
            product(NOISES, ERRORS), results.get(f"{part}-{qubits}", ()), strict=False
        )
    ]
    header = [
        "Qubits",
        "Gate",
        "Error",
        "Trials",
        "To quote",
        "Posterior",
        "Posterior's σ",
        "Unbiased σ",
    ]
    return study.table([*header, "A term was added"], rows)


def _speed_table(results: Record) -> str:
    rows = [
        [
            qubits,
            noise,
            each["posterior"],
            each["quoted"],
            f"{each['seconds']:.3g} s" + " (not converged)" * (not each["converged"]),
            each.get("qiskit", ""),
            f"{each['qiskit seconds'] / each['seconds']:.0f}" if "qiskit" in each else "",
        ]
        for qubits in (1, 2, 3)
        for noise, each in results.get(f"speed-{qubits}", {}).items()
    ]
    header = [
        "Qubits",
        "Gate and noise",
        "Posterior",
        "To quote",
        "Time",
        "Qiskit",
        "Qiskit's time over it",
    ]
    return study.table(header, rows)


def main() -> None:
    parts = [
        "ranks",
        "coverage-1",
        "coverage-2",
        "named-1",
        "named-2",
        "speed-1",
        "speed-2",
        "speed-3",
    ]
    args = study.parser(__doc__, parts).parse_args()
    jobs = {"ranks": partial(_ranks, args.seed)}
    jobs |= {f"coverage-{n}": partial(_coverage, n, False, 200 // n, args.seed) for n in (1, 2)}
    jobs |= {f"named-{n}": partial(_coverage, n, True, 200 // n**2, args.seed) for n in (1, 2)}
    jobs |= {f"speed-{n}": partial(_speed, n, args.seed) for n in (1, 2, 3)}
    run = study.Study("processes", args, jobs, ["qiskit-experiments"])
    run.report(
        "Process tomography",
        "Each qubit is prepared as H, V, D or L and measured in Z, X or Y, as Qiskit does it. The "
        "lossy processes have six preparations and Poisson counts.",
        "## Ranks",
        f"Each process is drawn from the prior and given {RANK_SHOTS} shots in each setting. The "
        f"rank of a true value among {calibration.DRAWS} draws should be uniform. The table gives "
        "the least p-value of Pearson's test over five quantities. The control counts every shot "
        "three times, and must fail.",
        _rank_table(run.results),
        "## Coverage",
        f"How often the 90% interval holds the true process fidelity, with {SHOTS:,} shots in each "
        "setting. Each trial is a gate followed by noise, whose error is 1 less the "
        "process fidelity. The model is the default one, with two chains and 200 effective draws.",
        _coverage_table(run.results),
        "## Speed",
        f"The default call and its fidelity to quote, on two cores, with {SHOTS:,} shots in each "
        "setting. The true fidelity is 0.98. Qiskit's is its default fit with a bootstrap of "
        f"{RESAMPLES} resamples, on the same counts and in the same process.",
        _speed_table(run.results),
    )


if __name__ == "__main__":
    main()
