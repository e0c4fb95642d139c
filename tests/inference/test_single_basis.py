"""The paper's single-basis estimate, against its figures and direct integration."""

import numpy as np
import pytest

import rhobar
from rhobar import InputError, Quantity
from support import paper
from support.runs import monte_carlo_sigmas, weighted_mean

COINCIDENCES, SINGLES = [829, 89, 1245, 1624], [1079, 4553, 4474, 2565]


def test_papers_figures():
    found = rhobar.single_basis(COINCIDENCES, SINGLES, seed=1, threads=1, ess=2000)
    printed = [
        (found.probabilities, [0.300, 0.059, 0.191, 0.450], [0.008, 0.007, 0.007, 0.009]),
        (found.efficiencies, [0.303, 0.716, 0.918, 0.508], [0.011, 0.014, 0.018, 0.011]),
    ]
    for quantity, means, spreads in printed:
        # Half a printed digit, and this run's own error.
        assert np.all(np.abs(quantity.mean - means) < 5e-4 + 4 * quantity.mcse)
        assert np.all(np.abs(quantity.std - spreads) < 5e-4 + 3 * quantity.mcse)
    assert found.pairs.mean == pytest.approx(9926, abs=0.5 + 4 * found.pairs.mcse)
    assert found.pairs.std == pytest.approx(60.7, rel=0.05)
    # The paper's ± 50.9 is the spread of the mean of N given the other parameters.
    lost = paper.both_lost(found.probabilities.draws, found.efficiencies.draws)
    given_the_rest = (sum(SINGLES) - sum(COINCIDENCES) + lost) / (1 - lost)
    assert given_the_rest.std() == pytest.approx(50.9, rel=0.05)


@pytest.mark.parametrize("sampler", ["auto", "nuts"])
@pytest.mark.slow
def test_known_and_unknown_pair_numbers_match_importance_sampling(sampler):
    random, counts = np.random.default_rng(1), ([3, 0, 1, 2], [5, 4, 7, 3])
    p, efficiencies = random.dirichlet([1] * 4, 300_000), random.random((300_000, 4))
    references = {
        pairs: weighted_mean(
            np.hstack([p, efficiencies]),
            paper.log_likelihood(p, efficiencies, *counts, pairs=pairs),
        )
        for pairs in (None, 25)
    }
    for pairs, other in [(None, 25), (25, None)]:
        found = rhobar.single_basis(*counts, pairs=pairs, sampler=sampler, seed=1, threads=1)
        both = Quantity(np.dstack([found.probabilities.draws, found.efficiencies.draws]))
        assert monte_carlo_sigmas(both, *references[pairs]) < 4.5
        assert monte_carlo_sigmas(both, *references[other]) > 8
        if pairs:
            assert (found.pairs.mean, found.pairs.std) == (25, 0)


@pytest.mark.parametrize(
    "arguments",
    [
        {"pairs": 8000},
        {"singles": [900, 4553, 4474, 2565]},
        {"singles": None},
        {"coincidences": [1, 2, 3]},
        {"efficiencies": "equal"},
        {"use_singles": False},
    ],
    ids=str,
)
def test_bad_input(arguments):
    with pytest.raises(InputError):
        rhobar.single_basis(**{"coincidences": COINCIDENCES, "singles": SINGLES} | arguments)
