"""A long log's result grows with its draws and with its rows, and not with their product."""

import json
import pickle
import tracemalloc
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rhobar
from rhobar import InputError, Quantity
from rhobar.inference import emission
from rhobar.inference.low_rank import factors
from rhobar.report.record import record
from support.runs import monte_carlo_sigmas, quietly, run

VERSION_2 = Path(__file__).parent / "fixtures" / "posterior_v2.rhobar"
RHO = np.array([[0.7, 0.2], [0.2, 0.3]])
LOSSY = [0.4, 0.8]
TWO = np.kron(RHO, RHO)
KNOWN = {"efficiencies": LOSSY}
CONSTANT = {"source": "constant"}


def log_of(rows, pairs=100, efficiencies=LOSSY):
    return rhobar.simulate(RHO, pairs, efficiencies, seed=1, settings=list("ZXY") * (rows // 3))


def in_random_bases(rows):
    random = np.random.default_rng(1)
    bases = np.linalg.qr(random.normal(size=(rows, 2, 2, 2)) @ [1, 1j])[0]
    chances = np.einsum("rki,ij,rkj->rk", bases.conj(), RHO, bases).real
    return rhobar.Experiment.from_bases(bases[:, None], random.poisson(100 * chances * LOSSY))


def with_singles(rows):
    nine = rhobar.simulate(TWO, 1, seed=1).labels
    return rhobar.simulate(TWO, 100, LOSSY * 2, seed=1, settings=nine * (rows // 9))


LOGS = {
    "no loss": (lambda rows: log_of(rows, 100, None), {}),
    "one shot a row": (lambda rows: log_of(rows, 1, None), {}),
    "loss": (log_of, KNOWN),
    "constant source": (log_of, KNOWN | CONSTANT),
    "singles": (with_singles, {}),
    "background": (lambda rows: replace(log_of(rows), dark_rates=0.01), KNOWN | CONSTANT),
    "random bases": (in_random_bases, KNOWN),
    "random bases, constant source": (in_random_bases, KNOWN | CONSTANT),
}


def estimated(data, draws, **options):
    quick = {"seed": 1, "threads": 1, "checks": False, "imperfections": "none", "chains": 2}
    return quietly(data, draws=draws, **quick, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", LOGS)
def test_the_file_grows_with_the_sum_of_draws_and_rows(name, tmp_path):
    (make, options), path, sizes = LOGS[name], tmp_path / "log.rhobar", {}
    for rows in (540, 1080):
        for draws in (100, 200):
            post = estimated(make(rows), draws, **options)
            whole = post.apparatus["pairs"]  # Having been drawn, they are still not stored.
            post.save(path)
            sizes[rows, draws] = path.stat().st_size
    product = sizes[1080, 200] - sizes[1080, 100] - sizes[540, 200] + sizes[540, 100]
    assert abs(product) < 0.01 * 8 * 540 * 200
    assert len(pickle.dumps(post)) < whole.nbytes / 4
    for back in (rhobar.load(path), pickle.loads(pickle.dumps(post))):
        np.testing.assert_array_equal(back.pairs.draws, whole)
        assert back.summary(full=True) == post.summary(full=True)
    assert whole.mean() == pytest.approx(1 if "one shot" in name else 100, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, CONSTANT, CONSTANT | {"imperfections": {"drift": 0.05}}, {"pair_prior": "flat"}]
)
def test_rows_that_cannot_be_summed_get_the_pairs_of_a_short_log(options, monkeypatch):
    log = replace(in_random_bases(40), time=np.linspace(0.9, 1.1, 40))
    at_once = run(log, **KNOWN, **options).pairs
    monkeypatch.setattr(emission, "_LONG_LOG", 9)
    later = run(log, **KNOWN, **options).pairs
    assert monte_carlo_sigmas(later, at_once.mean, at_once.mcse) < 4.5
    assert monte_carlo_sigmas(later, 1.02 * at_once.mean, at_once.mcse) > 4.5
    np.testing.assert_allclose(later.std, at_once.std, rtol=0.15)


def test_statistics_in_pieces_are_those_of_the_whole():
    post = rhobar.load(VERSION_2)
    pairs = post.pairs
    whole = Quantity(rhobar.load(VERSION_2).pairs.draws)
    for statistic in (
        lambda q: [q.mean, q.std, q.mcse, *q.interval(), q.probability(above=100)],
        lambda q: q[[[500, 3], [127, -1]]].draws,
        lambda q: [q[130].draws, list(q)[400].draws],
    ):
        np.testing.assert_allclose(statistic(pairs), statistic(whole), rtol=1e-12)
    assert repr(pairs) == repr(whole)
    assert "draws" not in vars(pairs)
    assert pairs.draws is post.pairs.draws
    np.testing.assert_array_equal((pairs / 2).draws, whole.draws / 2)


@pytest.mark.slow
def test_nothing_holds_every_draw_of_every_row(tmp_path):
    log, rows, draws = log_of(6000), 6000, 2 * 1000
    tracemalloc.start()
    try:
        estimated(log, draws // 2, **KNOWN).save(tmp_path / "log.rhobar")
        post = rhobar.load(tmp_path / "log.rhobar")
        post.summary(full=True)
        found = record(post)["pairs"]["mean"]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.mean(found) == pytest.approx(100, rel=0.01)
    assert peak < 8 * rows * draws / 3


def test_factors_give_the_table_back_or_give_up():
    random = np.random.default_rng(1)
    left = random.normal(size=(60, 4)) * [1, 1e-2, 1e-5, 1]
    left[:40, 3] = 0  # The last block needs a further term.
    table = left @ random.normal(size=(4, 50)) * np.logspace(-9, 9, 50)
    found, basis = factors(np.split(table, 3), most=4)
    assert (np.abs(found @ basis - table) < 1e-9 * np.abs(table).max(axis=0)).all()
    assert factors(np.split(table, 3), most=3) is None


def test_version_2_still_loads_and_its_pairs_are_as_documented():
    post = rhobar.load(VERSION_2)
    with np.load(VERSION_2) as file:
        assert json.loads(file["posterior.json"])["version"] == 2
        seen = file["pairs/table"][..., file["pairs/kinds"].astype(int)] * file["pairs/scales"]
        expected = file["pairs/counted"] + file["pairs/shapes"] * (1 / seen - 1)
    assert post.pairs.mean.mean() == pytest.approx(expected.mean(), rel=0.005)
    assert expected.mean() == pytest.approx(100, rel=0.02)
    assert post.efficiencies.mean.tolist() == [pytest.approx(LOSSY)]


def test_a_short_run_keeps_the_version_that_earlier_releases_open(tmp_path):
    estimated(log_of(3), 8, **KNOWN).save(tmp_path / "run")
    with np.load(tmp_path / "run") as file:
        assert json.loads(file["posterior.json"])["version"] == 1
        assert file["apparatus/pairs"].shape == (2, 8, 3)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("kinds", np.full(510, 3.0), "out of range"),
        ("shapes", np.full(510, -1.0), "out of range"),
        ("counted", np.ones(5), r"shaped \(510\)"),
        ("table", np.full((2, 8, 3), np.nan), "out of range"),
    ],
)
def test_damaged_pairs_are_refused(name, values, message, tmp_path):
    with zipfile.ZipFile(VERSION_2) as old, zipfile.ZipFile(tmp_path / "run", "w") as new:
        for each in old.namelist():
            with new.open(each, "w") as entry:
                if each == f"pairs/{name}.npy":
                    np.save(entry, values)
                else:
                    entry.write(old.read(each))
    with pytest.raises(InputError, match=message):
        rhobar.load(tmp_path / "run")
