"""`estimate_many`: one estimate for each of many data sets, on local cores or on any executor."""

import os
import queue
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError, InputWarning, RhobarWarning
from rhobar.estimation import estimate_quietly
from rhobar.experiment import BaseExperiment, Experiment
from rhobar.inference.problem import Problem
from rhobar.inference.progress import has_audience
from rhobar.io.reading import read_either
from rhobar.options.choosing import chosen_seed
from rhobar.options.table import DEFAULT, Request
from rhobar.posterior import BasePosterior

Result = BasePosterior | Exception

_BY_DATA = (
    "lossy",
    "efficiencies",
    "efficiency_errors",
    "imperfections",
    "angle_error",
    "retardance_error",
)


class BatchInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped `estimate_many`. Its list is in `results`, with None for the unfinished."""

    def __init__(self, results: list[Result | None]) -> None:
        super().__init__("the finished estimates are in this exception's .results")
        self.results = results


def estimate_many(
    experiments: Iterable[BaseExperiment | str | os.PathLike[str]],
    *,
    executor: Executor | None = None,
    seed: int | None = None,
    **options: Any,
) -> list[Any]:
    """Estimate each of many data sets, with the same options.

    Parameters
    ----------
    experiments : iterable of Experiment, ProcessExperiment or path
        Files are read by the caller, so workers need not see them.
    executor : concurrent.futures.Executor, optional
        By default, threads on the local cores. For Dask, pass ``client.get_executor()``.
    seed : int, optional
        Data set k, counted from 0, is estimated with ``seed + k``, whatever the executor.
    **options
        Those of `estimate`, and `lossy` for processes. `threads` is the number of local cores to
        use in all, or with an executor the number for each data set, by default 1. `progress`
        counts data sets.

    Returns
    -------
    list
        In the order given: a `Posterior` or `ProcessPosterior`, or the exception that stopped that
        data set.

    Raises
    ------
    InputError
        If an option would be invalid for any data.
    BatchInterrupted
        A `KeyboardInterrupt` that holds the estimates finished before Ctrl-C.

    Warns
    -----
    RhobarWarning
        For each data set that failed, beside the warnings of `estimate`. All name their data set.
    """
    if isinstance(experiments, str | bytes | Mapping) or not isinstance(experiments, Iterable):
        raise InputError(
            f"experiments: expected a list of experiments or paths, got {brief(experiments)}"
        )
    items, request = list(experiments), Request.of(options | {"seed": seed})
    results: dict[int, Result] = {}
    try:
        run_batch(items, _as_experiment, results.__setitem__, executor, request)
    except KeyboardInterrupt:
        raise BatchInterrupted([results.get(k) for k in range(len(items))]) from None
    finally:
        # Issued here, because a worker's warnings would stay in its own process.
        for index in sorted(results):
            for warning in _warnings(index, items[index], results[index]):
                warnings.warn(warning, stacklevel=2)
    return [results[k] for k in range(len(items))]


def run_batch(
    items: Sequence[Any],
    load: Callable[[Any], BaseExperiment],
    receive: Callable[[int, Result], None],
    executor: Executor | None,
    request: Request,
) -> None:
    """Call `receive`, in this thread, with each item's index and result as it finishes."""
    from tqdm import tqdm

    _check_arguments(executor, request)
    seed, threads = chosen_seed(request.seed), request.threads
    shown = has_audience() if request.progress is None else request.progress
    stop = threading.Event()
    pending: dict[Future[BasePosterior], int] = {}
    finished: queue.SimpleQueue[Future[BasePosterior]] = queue.SimpleQueue()
    with ExitStack() as stack:
        if executor is None:
            cores = threads or _cores()
            workers = max(min(cores, len(items)), 1)
            executor, threads = stack.enter_context(ThreadPoolExecutor(workers)), cores // workers
        bar = tqdm(total=len(items), unit=" data sets", delay=1, leave=False, disable=not shown)
        stack.callback(bar.close)
        # An event cannot cross to another process.
        event = stop if isinstance(executor, ThreadPoolExecutor) else None
        try:
            for index, item in enumerate(items):
                own = replace(
                    request, seed=(seed + index) % 2**64, threads=threads or 1, progress=False
                )
                try:
                    future = executor.submit(estimate_quietly, load(item), own, event)
                except Exception as error:
                    future = Future()
                    future.set_exception(error)
                pending[future] = index
                future.add_done_callback(finished.put)
            while pending:
                # Windows delivers Ctrl-C only between waits.
                with suppress(queue.Empty):
                    future = finished.get(timeout=0.1)
                    receive(pending[future], _outcome(future))
                    del pending[future]
                    bar.update()
        finally:
            stop.set()
            done = [each for each in pending if not each.cancel() and each.done()]
            for future in done:
                if not isinstance(future.exception(), KeyboardInterrupt):
                    receive(pending[future], _outcome(future))


def _check_arguments(executor: object, request: Request) -> None:
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor: expected a concurrent.futures.Executor, got {type(executor).__name__}; "
            "for Dask, pass client.get_executor()"
        )
    # Some options aside, what the smallest experiment refuses, every one would.
    general = replace(request, **{name: getattr(DEFAULT, name) for name in _BY_DATA})
    Problem(Experiment.from_counts({"Z": [1, 1]}), general)


def _cores() -> int:
    """As many as one estimate would use."""
    wanted = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if wanted.isdecimal() and int(wanted):
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _as_experiment(item: Any) -> BaseExperiment:
    if not isinstance(item, BaseExperiment | str | os.PathLike):
        raise InputError(f"expected an Experiment or the path of a file, got {brief(item)}")
    return item if isinstance(item, BaseExperiment) else read_either(item, {})


def _outcome(future: Future[BasePosterior]) -> Result:
    try:
        return future.result()
    except CancelledError:
        return CancelledError("the executor cancelled this data set")
    except Exception as error:
        return error


def _warnings(index: int, item: object, result: Result) -> list[RhobarWarning]:
    name = item.name if isinstance(item, BaseExperiment) else ""
    if isinstance(item, str | os.PathLike):
        name = os.fspath(item)
    place = f"data set {index}" + (f" ({name})" if name else "")
    if isinstance(result, Exception):
        return [RhobarWarning(f"{place} failed, so its result is this exception: {result!r}")]
    # Whoever made an experiment has heard its doubts already.
    unheard = () if isinstance(item, BaseExperiment) else map(InputWarning, result.data.doubts)
    return [type(doubt)(f"{place}: {doubt}") for doubt in (*unheard, *result.doubts)]
