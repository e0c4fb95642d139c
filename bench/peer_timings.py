"""The measurements behind bench/peers.py. Each runs in a process of its own."""

import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import laboratory
import peer_bootstraps
import rhobar
import study
from rhobar._core import packed
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.measures import trace_distance
from study import Record

SHOTS = 1000
LOG_RUNS, LOG_SHOTS = 2000, 100


def _problem(name: str, seed: int, scale: int = 1) -> tuple[rhobar.Experiment, Record]:
    """The data and options of "demo", "coincidences" or "N-qubits", at `scale` times the counts."""
    if name.endswith("qubits"):
        rho = laboratory.noisy_ghz(int(name[0]), "depolarising", study.generator(seed), 0.05)[0]
        return rhobar.simulate(rho, SHOTS * scale, seed=seed), {}
    data = rhobar.example()
    if name == "demo":
        return replace(data, table=data.table * scale, dark=None), {"efficiencies": "per-setting"}
    counts = scale * data.coincidences.reshape(-1, 4)
    return rhobar.Experiment.from_counts(dict(zip(data.labels, counts, strict=True))), {}


def _summary(states: ComplexArray, efficiencies: FloatArray | None, seconds: float) -> Record:
    parts = [packed(states), efficiencies]
    values = np.dstack([each.reshape(*each.shape[:2], -1) for each in parts if each is not None])
    rhat, bulk, tail, mcse = study.diagnose(values)
    return {
        "bulk": bulk.min() / seconds,
        "tail": tail.min() / seconds,
        "rhat": rhat.max(),
        "draws": values.shape[0] * values.shape[1],
        "mean": values.mean(axis=(0, 1)),
        "mcse": mcse,
    }


def _own_speed(data: rhobar.Experiment, repeats: int, seed: int, **options: Any) -> Record:
    """The run of median speed."""
    runs = []
    for index in range(repeats):
        post = rhobar.estimate(data, seed=seed + index, threads=1, checks=False, **options)
        efficiencies = post.apparatus.get("efficiencies")
        runs.append(_summary(post.draws, efficiencies, post.diagnostics.sampling_seconds))
    return sorted(runs, key=lambda run: run["bulk"])[(repeats - 1) // 2]


def samplers(name: str, args: Namespace) -> Record:
    """ESS per second after warm-up of rhobar and of NumPyro in each of its settings."""
    import peer_numpyro

    data, options = _problem(name, args.seed)
    options |= {"prior": "uniform", "draws": args.draws // 4, "progress": False}
    options["imperfections"] = "none"
    runs = {"rhobar": _own_speed(data, args.repeats, args.seed, **options)}
    if name == "demo":
        runs["rhobar, slice"] = _own_speed(
            data, args.repeats, args.seed, sampler="slice", **options
        )
        longer = {"sampler": "sweep", "draws": args.draws, "max_seconds": 4 * args.seconds}
        runs["rhobar, sweep"] = _own_speed(data, 1, args.seed, **options | longer)
    guide = rhobar.estimate(data, seed=args.seed, checks=False, **options)
    bases = {"plain": None, "eigenbasis": np.linalg.eigh(guide.mean)[1][:, ::-1]}
    for chart, metric in product(args.charts, ["dense"] + ["diagonal"] * (name != "demo")):
        model = peer_numpyro.Model(data, bases[chart])
        positions, seconds = peer_numpyro.sample(
            model.potential,
            model.position_of(guide),
            dense=metric == "dense",
            warmup=args.warmup,
            draws=args.draws,
            seconds=args.seconds,
            seed=args.seed,
        )
        runs[f"NumPyro, {chart}, {metric}"] = _summary(*model.draws_at(positions), seconds)
    own = runs["rhobar"]
    for run in runs.values():
        run["gap"] = np.max(np.abs(run["mean"] - own["mean"]) / np.hypot(run["mcse"], own["mcse"]))
    return runs


def _timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def _estimate_times(calls: dict[str, Callable[..., Any]], repeats: int, seed: int) -> Record:
    """Medians over seeds. The calls take turns, so a change in the machine's speed hits all."""
    for call in calls.values():
        call(seed=seed, draws=10, progress=False)  # Loads the modules.
    runs: dict[str, list[tuple[float, bool]]] = {name: [] for name in calls}
    for index, name in product(range(repeats), calls):
        seconds, post = _timed(partial(calls[name], seed=seed + index, progress=False))
        runs[name].append((seconds, post.diagnostics.converged))
    return {
        name: {
            "seconds": np.median([seconds for seconds, _ in each]),
            "note": f"{sum(converged for _, converged in each)} of {repeats} runs converged",
        }
        for name, each in runs.items()
    }


def whole_call(name: str, args: Namespace) -> Record:
    """From counts to error bars, by rhobar's defaults and by each bootstrap."""
    data, _ = _problem(name, args.seed)
    call = partial(rhobar.estimate, data, threads=1)
    runs = _estimate_times({"rhobar": call}, 3 * args.repeats, args.seed)
    post = call(seed=args.seed)
    target = np.linalg.eigh(post.mean)[1][:, -1]
    qiskit = peer_bootstraps.qiskit(data, target, args.resamples, args.seed)
    times, results = zip(*(_timed(qiskit) for _ in range(args.repeats)), strict=True)
    runs["qiskit-experiments"] = {"seconds": np.median(times), "note": _gap(results[0][0], post)}
    runs["quantum-tomography"] = _kwiat_time(data, post, args)
    return runs


def _gap(state: ComplexArray, post: rhobar.Posterior) -> str:
    return f"trace distance {float(trace_distance(state, post.mean)):.3f} from rhobar's mean"


def _kwiat_time(data: rhobar.Experiment, post: rhobar.Posterior, args: Namespace) -> Record:
    """Its resamples can take minutes and are independent, so past a limit the rest is projected."""
    fit, resample = peer_bootstraps.kwiat(data, args.seed)
    seconds, state = _timed(fit)
    times = [_timed(resample)[0]]
    while len(times) < args.resamples and sum(times) < args.bootstrap_seconds:
        times.append(_timed(resample)[0])
    note = _gap(state, post)
    if len(times) < args.resamples:
        note += f"; **projected** from {len(times)} of {args.resamples} resamples"
    return {"seconds": seconds + args.resamples * np.mean(times), "note": note}


def threads(name: str, args: Namespace) -> Record:
    """The default call on one thread and on two."""
    data, options = _problem(name, args.seed)
    call = partial(rhobar.estimate, data, **options)
    calls = {"one thread": partial(call, threads=1), "two threads": partial(call, threads=2)}
    return _estimate_times(dict(calls), 3 * args.repeats, args.seed)


def long_log(name: str, args: Namespace) -> Record:
    """Many short runs through the nine settings, with "singles" or without, and their sums."""
    rho = laboratory.noisy_ghz(2, "depolarising", study.generator(args.seed), 0.05)[0]
    efficiencies = [0.3, 0.7, 0.9, 0.5] if name == "singles" else None
    nine = rhobar.simulate(rho, 1, efficiencies, args.seed)
    log = rhobar.simulate(rho, LOG_SHOTS, efficiencies, args.seed, settings=nine.labels * LOG_RUNS)
    sums = replace(nine, table=log.table.reshape(LOG_RUNS, *nine.table.shape).sum(axis=0))
    calls = {"its sums": partial(rhobar.estimate, sums), "the log": partial(rhobar.estimate, log)}
    return _estimate_times(dict(calls), 3 * args.repeats, args.seed)


def counts(name: str, args: Namespace) -> Record:
    """The whole call, and the same with a thousand times the counts."""
    calls: Record = {}
    for label, scale in (("counts × 1", 1), ("counts × 1,000", 1000)):
        data, options = _problem(name, args.seed, scale)
        calls[label] = partial(rhobar.estimate, data, threads=1, **options)
    return _estimate_times(calls, 3 * args.repeats, args.seed)
