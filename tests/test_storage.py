"""Saving and loading a posterior."""

import dataclasses
import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rhobar
from rhobar import InputError, storage
from rhobar.faults import in_words
from rhobar.records.outputs import Output
from rhobar.report.record import record
from support.runs import quietly

VERSION_1 = Path(__file__).parent / "fixtures" / "posterior_v1.rhobar"


def assert_same(first, second):
    np.testing.assert_equal(dataclasses.asdict(first), dataclasses.asdict(second))


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def altered(path, entries=(), compression=zipfile.ZIP_STORED, **fields):
    with zipfile.ZipFile(VERSION_1) as archive:
        content = {name: archive.read(name) for name in archive.namelist()}
    content["posterior.json"] = json.dumps(json.loads(content["posterior.json"]) | fields)
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, each in (content | dict(entries)).items():
            if each is not None:
                archive.writestr(name, each)
    return path


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"efficiencies": "per-setting", "noise": "excess"},
        {"efficiencies": [0.15, 0.19, 0.15, 0.17], "efficiency_errors": 0.01, "max_seconds": 50},
        {"efficiencies": [0.15, 0.19, 0.15, 0.17], "checks": False},
        {"efficiencies": "equal", "seed": 2**64 - 1},
    ],
)
def test_everything_comes_back_and_repeats_the_run(tmp_path, options):
    post = quietly(rhobar.example(), threads=1, **({"draws": 30, "seed": 3} | options))
    post.save(tmp_path / "run")
    back = rhobar.load(tmp_path / "run")
    assert_same(back, post)
    assert back.summary(full=True) == post.summary(full=True)
    again = quietly(back.data, threads=1, **dataclasses.asdict(back.options))
    np.testing.assert_array_equal(again.draws, post.draws)


def test_version_1_still_loads_and_numpy_alone_reads_it():
    post = rhobar.load(VERSION_1)
    assert post.mean[0, 3] == pytest.approx(-0.021404604914 - 0.069093437150j)
    assert post.fit.deviance == pytest.approx(19.066765660)
    assert (post.seed, post.options.noise, post.data.labels) == (7, "excess", ("ZZ", "XY", "YX"))
    with np.load(VERSION_1, allow_pickle=False) as archive:
        np.testing.assert_array_equal(archive["draws"], post.draws)
        np.testing.assert_array_equal(archive["prior_check/draws"], post.prior_check.draws)
        np.testing.assert_array_equal(archive["apparatus/scatter"], post.scatter.draws)


def test_figures_that_are_not_finite_survive(tmp_path):
    post = rhobar.load(VERSION_1)
    stuck = dataclasses.replace(post.diagnostics, rhat=np.inf, ess_bulk=np.nan)
    post = dataclasses.replace(post, diagnostics=stuck)
    post.save(tmp_path / "run")
    assert_same(rhobar.load(tmp_path / "run"), post)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_save_does_not_replace_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    with pytest.raises(InputError, match="a pipe"):
        rhobar.load(VERSION_1).save(tmp_path / "fifo")
    assert (tmp_path / "fifo").is_fifo()


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "run").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(InputError, match="No space"):
        rhobar.load(VERSION_1).save(tmp_path / "run", force=True)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "version 3.*upgrade rhobar"),
        ({"version": "one"}, "expected format version 1"),
        ({"format": "other"}, "not a saved posterior"),
        ({"notes": [1]}, "notes should be str"),
        ({"diagnostics": {"converged": "yes"}}, "converged should be bool"),
        ({"options": {}}, "efficiencies should be"),
        ({"outputs": [{"name": "scatter"}]}, "title should be str"),
        (
            {"entries": {"apparatus/pairs.npy": npy(np.ones((2, 8, 5)))}},
            "3 entries along 'setting'",
        ),
        ({"fit": []}, "fit should be dict"),
        ({"data": None}, "saved experiment"),
        ({"compression": zipfile.ZIP_DEFLATED}, "compressed"),
        ({"entries": {"posterior.json": None}}, "not a saved posterior"),
        ({"entries": {"apparatus/scatter.npy": None}}, "no apparatus/scatter.npy"),
        ({"entries": {"draws.npy": b"text"}}, "not an array"),
        ({"entries": {"draws.npy": npy(np.zeros((2, 8, 3, 3), complex))}}, r"4, 4\), got"),
        ({"entries": {"draws.npy": npy(np.zeros((2, 8, 4, 4), object))}}, r"got \|O"),
        ({"entries": {"draws.npy": npy(np.full((2, 8, 4, 4), np.nan + 0j))}}, "not finite"),
        ({"entries": {"draws.npy": npy(np.zeros((2, 8, 4, 4), complex))[:-16]}}, "damaged"),
    ],
)
def test_a_faulty_file_names_its_fault(tmp_path, change, message):
    with pytest.raises(InputError, match=f"run: .*{message}"):
        rhobar.load(altered(tmp_path / "run", **change))


def test_what_is_no_posterior_is_refused(tmp_path, monkeypatch):
    (tmp_path / "counts").write_text("HH,3")
    (tmp_path / "empty").touch()
    (tmp_path / "cut").write_bytes(VERSION_1.read_bytes()[:-30])
    causes = {"counts": "rhobar.read", "empty": "is empty", "cut": "truncated", ".": "a folder"}
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "fifo")
        causes["fifo"] = "a pipe"
    for name, cause in (causes | {"absent": "cannot be read"}).items():
        with pytest.raises(InputError, match=cause):
            rhobar.load(tmp_path / name)
    with pytest.raises(InputError, match="expected the path"):
        rhobar.load(0)
    monkeypatch.setattr(storage, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match="limit is 1,000"):
        rhobar.load(VERSION_1)


# The zip's directory, at the end, has no checksum, so it gets half of the examples.
@given(place=st.integers(0, 10**4) | st.integers(-700, -1), flip=st.integers(1, 255))
def test_a_changed_byte_is_noticed_or_harmless(tmp_path_factory, place, flip):
    content = bytearray(VERSION_1.read_bytes())
    content[place] ^= flip
    path = tmp_path_factory.getbasetemp() / "changed.rhobar"
    path.write_bytes(content)
    try:
        post = rhobar.load(path)
    except InputError:
        return
    assert_same(post, rhobar.load(VERSION_1))


def saved(key):
    with zipfile.ZipFile(VERSION_1) as archive:
        return json.loads(archive.read("posterior.json"))[key]


def test_an_option_newer_than_the_file_takes_its_unrecorded_value(monkeypatch):
    later = dataclasses.make_dataclass(
        "Later", [("added", str, "none")], bases=(rhobar.Options,), frozen=True
    )
    monkeypatch.setattr(storage, "Options", later)
    assert dataclasses.asdict(rhobar.load(VERSION_1).options) == saved("options") | {
        "imperfections": "none",
        "angle_error": None,
        "retardance_error": None,
        "added": "none",
    }


def test_an_option_newer_than_this_version_is_not_passed_over(tmp_path):
    path = altered(tmp_path / "run", options=saved("options") | {"added": "auto"})
    with pytest.raises(InputError, match=r"option 'added'.*upgrade rhobar"):
        rhobar.load(path)


def test_version_1_gets_descriptions_of_its_outputs():
    post = rhobar.load(VERSION_1)
    assert sorted(each.name for each in post.outputs) == sorted(post.apparatus)
    assert f"Scatter       {post.scatter} of each count's mean" in post.summary(full=True)


def test_an_output_without_a_description_gets_numbered_axes(tmp_path):
    entries = {"apparatus/extra.npy": npy(np.ones((2, 8, 5)))}
    path = altered(tmp_path / "run", entries, arrays=[*saved("arrays"), "apparatus/extra"])
    post = rhobar.load(path)
    assert "4  1" in post.summary(full=True)
    assert (post.to_pandas()["extra[4]"] == 1).all()


def test_any_output_comes_back_with_its_description(tmp_path):
    post = rhobar.load(VERSION_1)
    tilts = np.random.default_rng(1).normal(size=(*post.draws.shape[:2], 2, 3))
    described = Output("tilts", "Tilts", "degrees", ("party", "angle"), "about each axis")
    post = dataclasses.replace(
        post, apparatus=post.apparatus | {"tilts": tilts}, outputs=(described,)
    )
    post.save(tmp_path / "run")
    back = rhobar.load(tmp_path / "run")
    assert_same(back, post)
    assert f"B 2  {rhobar.Quantity(tilts[:, :, 1, 2])} degrees" in back.summary(full=True)
    np.testing.assert_array_equal(back.to_pandas()["tilts[B,2]"], tilts[:, :, 1, 2].ravel())


def test_the_old_note_on_a_changed_prior_becomes_attempts(tmp_path):
    note = (
        "The uniform prior was used, because chains under the layered one stalled: these counts "
        "fix some directions far more tightly than others."
    )
    plain = rhobar.load(VERSION_1)
    post = rhobar.load(altered(tmp_path / "old", notes=[*saved("notes"), note]))
    assert (post.diagnostics.prior_changed, plain.diagnostics.prior_changed) == (True, False)
    assert record(post)["notes"] == [note, *record(plain)["notes"]]
    assert post.notes == plain.notes
    post.save(tmp_path / "new")
    assert_same(rhobar.load(tmp_path / "new"), post)


def test_attempts_come_back_as_records_and_are_in_the_json(tmp_path):
    post = quietly(rhobar.example(), draws=20, seed=1, checks=False, imperfections="none")
    (made,) = post.diagnostics.attempts
    assert (made.prior, made.sampler, made.outcome) == ("layered", "hmc", "finished")
    assert made.evaluations > post.diagnostics.evaluations
    assert record(post)["diagnostics"]["attempts"] == [dataclasses.asdict(made)]
    attempts = (dataclasses.replace(made, outcome="stalled", seconds=np.inf), made)
    found = dataclasses.replace(post.diagnostics, attempts=attempts)
    dataclasses.replace(post, diagnostics=found).save(tmp_path / "run")
    assert rhobar.load(tmp_path / "run").diagnostics == found
    assert not found.prior_changed


@pytest.mark.parametrize(
    ("attempts", "message"), [([3], "Attempt should be dict"), ([{"prior": 3}], "prior should be")]
)
def test_a_damaged_attempt_is_refused(tmp_path, attempts, message):
    path = altered(tmp_path / "run", diagnostics=saved("diagnostics") | {"attempts": attempts})
    with pytest.raises(InputError, match=message):
        rhobar.load(path)


def test_a_fault_from_outside_the_library_is_worded_from_its_name(tmp_path):
    post = rhobar.load(VERSION_1)
    ones = np.ones(post.draws.shape[:2])
    found = {"beam_walk": 0.25 * ones, "beam_walk_errors": ones[..., None] * [0.125, -0.5, 0.25]}
    errors = Output("beam_walk_errors", "Errors", axes=("setting",))
    post = dataclasses.replace(post, apparatus=post.apparatus | found, outputs=(errors,))
    post.save(tmp_path / "run")
    back = rhobar.load(tmp_path / "run")
    assert list(back.imperfections) == ["beam_walk"]
    text = " ".join(back.summary(full=True).split())
    assert "Beam walk Its size is 0.25, and its largest error is -0.5, at XY." in text
    assert "beam_walk" not in text
    assert "error bars: beam walk." in back.methods()
    assert in_words("beam_walk", 0.25) == "beam walk of 0.25"
