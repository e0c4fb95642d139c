"""`Quantity`: its statistics, its indexing and how it prints."""

import numpy as np
import pytest
from scipy import stats

from rhobar import InputError, Quantity
from rhobar.posterior import quantity

NORMAL = np.random.default_rng(1).normal(size=(4, 5000, 2, 3))


def with_error(mean, std):
    return Quantity([[mean - std, mean + std]])


def test_statistics_of_a_known_distribution():
    found, error = Quantity(3 + 2 * NORMAL[..., 0, 0]), 2 / np.sqrt(20_000)
    assert type(found.mean) is type(found.std) is type(found.mcse) is float
    assert float(found) == pytest.approx(3, abs=4 * error)
    assert found.std == pytest.approx(2, abs=4 * error)
    assert found.mcse == pytest.approx(error, rel=0.1)
    assert found.interval() == pytest.approx(stats.norm(3, 2).interval(0.9), abs=8 * error)
    assert found.interval(0.5) == pytest.approx(stats.norm(3, 2).interval(0.5), abs=6 * error)


def test_the_shortest_interval_reaches_a_bound():
    draws = 1 - np.random.default_rng(1).exponential(size=(4, 5000, 2)) * [1, 2]
    (low, high), error = Quantity(draws).interval(0.9, shortest=True), 3 / np.sqrt(20_000)
    np.testing.assert_allclose((1 - low) / [1, 2], np.log(10), atol=4 * error)
    np.testing.assert_allclose(high, 1, atol=0.01)
    assert Quantity(draws[..., 0]).interval(0.9, shortest=True) == (low[0], high[0])
    assert Quantity(draws[..., 0]).interval(0.9)[1] < 0.96


def test_a_large_array_is_worked_through_in_pieces(monkeypatch):
    monkeypatch.setattr(quantity, "_PIECE", 80_000)
    np.testing.assert_allclose(Quantity(NORMAL).std, NORMAL.std(axis=(0, 1)))
    np.testing.assert_allclose(
        Quantity(NORMAL).interval(0.5), np.quantile(NORMAL, [0.25, 0.75], (0, 1))
    )


def test_the_monte_carlo_error_knows_of_correlation():
    once = NORMAL[:, :1000, 0, 0]
    assert Quantity(once.repeat(10, axis=1)).mcse == pytest.approx(Quantity(once).mcse, rel=0.15)


def test_a_constant_has_no_error():
    found = Quantity(np.full((4, 100), 0.1))
    assert (found.std, found.mcse, str(found)) == (0, 0, "0.1 ± 0")


def test_complex_values_are_two_real_ones():
    real, imaginary = Quantity(NORMAL[..., 0]), Quantity(5 * NORMAL[..., 1])
    both = Quantity(real.draws + 1j * imaginary.draws)
    for name in ("mean", "std", "mcse"):
        expected = getattr(real, name) + 1j * getattr(imaginary, name)
        np.testing.assert_allclose(getattr(both, name), expected)
    expected = np.array(real.interval()) + 1j * np.array(imaginary.interval())
    np.testing.assert_allclose(both.interval(), expected)


@pytest.mark.parametrize("index", [1, (0, -1), np.s_[:, 1:], (..., 0), ([0, 1], [2, 0])], ids=str)
def test_indexing_picks_from_the_value(index):
    whole = Quantity(NORMAL[:, :100])
    for name in ("mean", "std", "mcse"):
        np.testing.assert_allclose(getattr(whole[index], name), getattr(whole, name)[index])


def test_an_array_unpacks_and_a_scalar_does_not_pass_for_an_empty_one():
    first, _, _ = Quantity(NORMAL[:, :, 0])
    np.testing.assert_array_equal(first.draws, NORMAL[:, :, 0, 0])
    with pytest.raises(TypeError):
        list(first)


def test_true_and_false_give_a_probability():
    assert Quantity([[True, False, True, True]]).mean == 0.75


@pytest.mark.parametrize(
    ("mean", "std", "text"),
    [
        (0.983795, 0.000524, "0.9838 ± 0.0005"),
        (0.967852, 0.00103, "0.9679 ± 0.0010"),
        (0.5, 0.029, "0.500 ± 0.029"),
        (0.5, 0.0296, "0.50 ± 0.03"),
        (0.5, 0.097, "0.50 ± 0.10"),
        (9926.2, 60.7, "9926 ± 61"),
        (-0.0001, 0.04, "0.00 ± 0.04"),
        (np.nan, 1, "nan ± nan"),
    ],
)
def test_printing(mean, std, text):
    assert str(with_error(mean, std)) == f"{with_error(mean, std)}" == text


def test_printing_with_a_format_and_of_arrays():
    assert f"{with_error(0.12345, 0.01):.3f}" == "0.123 ± 0.010"
    assert str(with_error(np.array([1, 2]), 0.5)) == "[1.0 ± 0.5, 2.0 ± 0.5]"
    assert str(with_error(1 - 2j, 0.5 + 0.05j)) == "(1.0 ± 0.5) + (-2.00 ± 0.05)i"


def test_a_tiny_value_keeps_its_error_bar():
    """Such as the determinant of a three-qubit state."""
    mean, std = map(float, str(with_error(3e-21, 5e-22)).split(" ± "))
    assert (mean, std) == pytest.approx((3e-21, 5e-22), rel=1e-6, abs=0)


@pytest.mark.parametrize("probability", [0, 1, 90, np.nan, "0.9"])
def test_an_interval_needs_a_probability(probability):
    with pytest.raises(InputError, match="probability"):
        with_error(0, 1).interval(probability)


@pytest.mark.parametrize("draws", [1, [1, 2], [[]], [["a"]], [[None]], [[1], [1, 2]]], ids=str)
def test_draws_must_be_numbers_by_chain(draws):
    with pytest.raises(InputError, match="draws"):
        Quantity(draws)
