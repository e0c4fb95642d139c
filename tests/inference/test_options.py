"""The table of options, and the names that errors carry."""

import dataclasses
import inspect
import pickle

import numpy as np
import pytest

import rhobar
from rhobar import InputError, estimation
from rhobar.io import reading
from rhobar.messages import message_of
from rhobar.options.chosen import ProcessOptions
from rhobar.options.table import OPTIONS, Request
from support.runs import quietly

DATA = rhobar.Experiment.from_counts({"Z": [7, 3], "X": [7, 3], "Y": [0, 10]})


def test_the_signature_has_the_tables_options_and_defaults():
    assert rhobar.estimate.__kwdefaults__ == {name: row.default for name, row in OPTIONS.items()}


def test_every_argument_is_passed_on(monkeypatch):
    def stop(**arguments):
        raise LookupError(arguments)

    monkeypatch.setattr(estimation, "Request", stop)
    given = {name: object() for name in OPTIONS}
    with pytest.raises(LookupError) as caught:
        rhobar.estimate(DATA, **given)
    assert caught.value.args == (given,)


def test_every_argument_of_read_is_passed_on(monkeypatch):
    def stop(path, given, kind):
        raise LookupError({"path": path, **given})

    monkeypatch.setattr(reading, "read_quietly", stop)
    given = {name: object() for name in inspect.signature(rhobar.read).parameters}
    with pytest.raises(LookupError) as caught:
        rhobar.read(**given)
    assert caught.value.args == (given,)


def test_every_option_that_affects_the_draws_is_recorded():
    asked, kept = ({each.name for each in dataclasses.fields(k)} for k in (Request, ProcessOptions))
    assert asked == kept | {"threads", "progress"}


@pytest.mark.parametrize("name", OPTIONS)
def test_a_refusal_carries_the_options_name_through_pickling(name):
    with pytest.raises(InputError, match=f"^{name}: expected") as caught:
        rhobar.estimate(DATA, **{name: "nonsense"})
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.option == name
    assert message_of(error).with_flags.startswith(
        "--" + name.removeprefix("use_").replace("_", "-")
    )


def test_an_error_of_the_data_names_no_option():
    with pytest.raises(InputError) as caught:
        rhobar.Experiment.from_counts({"Z": [-1, 2]})
    assert caught.value.option is None


def test_a_float_too_large_to_be_exact_is_no_seed():
    with pytest.raises(InputError, match="seed: expected a whole number"):
        rhobar.estimate(DATA, seed=float(2**53 + 1))


def test_whole_numbers_may_be_floats():
    given = {"draws": 1e2, "chains": np.float64(2), "seed": 7.0, "threads": 1.0}
    post = quietly(DATA, **given)
    np.testing.assert_array_equal(post.draws, quietly(DATA, draws=100, chains=2, seed=7).draws)
    assert type(dataclasses.asdict(post.options)["draws"]) is int
    assert rhobar.maximum_likelihood(DATA, max_iterations=1e4).converged
    assert len(rhobar.estimate_many([DATA], threads=1.0, draws=1e3, seed=1, checks=False)) == 1


@pytest.mark.parametrize("draws", [100.5, np.inf, np.nan, True, "100", 1e300])
def test_other_floats_are_refused(draws):
    with pytest.raises(InputError, match="draws: expected a whole number"):
        rhobar.estimate(DATA, draws=draws)
