"""`estimate_many`, on each kind of executor."""

import multiprocessing
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

import rhobar
from rhobar import batch
from rhobar.options.table import Request
from support.runs import quietly

QUICK = {"seed": 5, "draws": 40}


@pytest.fixture(scope="module")
def items(tmp_path_factory):
    folder = tmp_path_factory.mktemp("night")
    good = rhobar.simulate(rhobar.random_state(4, 1), 300, seed=1)
    good.write(folder / "good.csv")
    (folder / "bad.csv").write_text("basis,c00,c01,c10,c11\nZZ,1,-2,3,4\n")
    # Sound, but refused in the worker: one detector per party cannot have a free rate per setting.
    refused = rhobar.Experiment.from_counts({"H": 3, "V": 4})
    return [good, folder / "bad.csv", str(folder / "good.csv"), refused, 7, rhobar.example()]


def run(items, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = rhobar.estimate_many(iter(items), source="per-setting", **QUICK, **options)
    ours = [each for each in caught if issubclass(each.category, rhobar.RhobarWarning)]
    assert {each.filename for each in ours} == {__file__}
    return results, [(each.category, str(each.message)) for each in ours]


@pytest.fixture(scope="module")
def local(items):
    return run(items)


@contextmanager
def dask_executor():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client, client.get_executor() as executor:
        yield executor


def test_each_result_is_the_estimate_with_its_own_seed(items, local):
    results, _ = local
    assert [type(each).__name__ for each in results] == [
        *("Posterior", "InputError", "Posterior", "InputError", "InputError", "Posterior")
    ]
    alone = quietly(items[0], threads=1, seed=7, draws=40)
    np.testing.assert_array_equal(results[2].draws, alone.draws)
    assert not np.array_equal(results[0].draws, results[2].draws)


def test_an_option_that_suits_only_some_data_is_not_refused_for_all():
    results = rhobar.estimate_many([rhobar.example()], imperfections=["unpaired"], draws=10, seed=1)
    assert list(results[0].imperfections) == ["unpaired"]
    with pytest.raises(rhobar.InputError, match="imperfections"):
        rhobar.estimate_many([rhobar.example()], imperfections=["unpared"])


def test_failures_and_doubts_are_warned_of_by_name(local):
    results, caught = local
    failures = [text for kind, text in caught if kind is rhobar.RhobarWarning]
    assert [text.split()[2] for text in failures] == ["1", "3", "4"]
    assert "bad.csv" in failures[0]
    doubts = [(type(each), f"data set 5 (two_photon.csv): {each}") for each in results[5].doubts]
    assert rhobar.ConvergenceWarning in dict(doubts)
    assert caught[-len(doubts) :] == doubts


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: ThreadPoolExecutor(3),
        lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
        dask_executor,
    ],
    ids=["threads", "processes", "dask"],
)
def test_results_and_warnings_do_not_depend_on_the_executor(items, local, make):
    with make() as executor:
        results, caught = run(items, executor=executor)
    assert caught == local[1]
    for theirs, ours in zip(results, local[0], strict=True):
        assert str(theirs) == str(ours)
        if isinstance(ours, rhobar.Posterior):
            np.testing.assert_array_equal(theirs.draws, ours.draws)


@pytest.mark.parametrize(("cores", "count", "each"), [(2, 5, 1), (8, 2, 4), (8, 3, 2), (1, 3, 1)])
def test_the_cores_are_shared_out(items, monkeypatch, cores, count, each):
    calls = []

    def note(data, options, stop):
        calls.append((threading.get_ident(), options.threads))
        stop.wait(0.02)  # Long enough for the pool to start all the workers that it may.

    monkeypatch.setattr(batch, "estimate_quietly", note)
    batch.run_batch(
        items[:1] * count, lambda data: data, lambda *_: None, None, Request(threads=cores)
    )
    assert [threads for _, threads in calls] == [each] * count
    assert len({worker for worker, _ in calls}) * each <= cores


@pytest.mark.filterwarnings("ignore::rhobar.RhobarWarning")
def test_ctrl_c_stops_the_running_and_keeps_the_finished(items, monkeypatch):
    running, ended, estimate = threading.Event(), [], batch.estimate_quietly

    def endless_after_the_first(data, options, stop):
        if options.seed == 0:
            return estimate(data, options, stop)
        running.set()
        try:
            return estimate(data, replace(options, draws=10**5, sampler="slice"), stop)
        except KeyboardInterrupt:
            ended.append(options.seed)
            raise

    def ctrl_c_at_the_third(item):
        if item is None:
            assert running.wait(60)
            raise KeyboardInterrupt
        return item

    monkeypatch.setattr(batch, "estimate_quietly", endless_after_the_first)
    monkeypatch.setattr(batch, "_as_experiment", ctrl_c_at_the_third)
    with pytest.raises(batch.BatchInterrupted) as caught:
        rhobar.estimate_many([items[0]] * 3 + [None], seed=0, draws=40, threads=1)
    assert isinstance(caught.value.results[0], rhobar.Posterior)
    assert caught.value.results[1:] == [None] * 3
    assert ended == [1]


def test_an_executor_that_takes_no_work_fails_each_data_set(items):
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    with pytest.warns(rhobar.RhobarWarning, match="after shutdown"):
        assert isinstance(rhobar.estimate_many(items[:1], executor=executor)[0], RuntimeError)


@pytest.mark.parametrize(
    "fault",
    [{"prior": "flat"}, {"drows": 4}, {"efficiencies": "all"}, {"seed": -1}, {"executor": 4}],
)
def test_a_bad_option_is_refused_once_and_at_once(items, fault):
    with pytest.raises(rhobar.InputError, match=f"^{next(iter(fault))}: "):
        rhobar.estimate_many(items, **fault)


def test_the_experiments_must_be_a_list(items):
    for lone in ("counts.csv", items[0], {"a": items[0]}):
        with pytest.raises(rhobar.InputError, match="expected a list"):
            rhobar.estimate_many(lone)
    assert rhobar.estimate_many([]) == []
