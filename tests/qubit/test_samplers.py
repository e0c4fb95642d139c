"""Both samplers against the closed form."""

import numpy as np
import pytest

import rhobar
from rhobar.qubit import qubit_mean


@pytest.mark.filterwarnings("ignore::rhobar.errors.FitWarning")  # frequencies outside the ball
@pytest.mark.parametrize("sampler", ["nuts", "slice"])
@pytest.mark.parametrize("counts", [(7, 3, 7, 3, 0, 10), (900, 100, 50, 250, 1900, 100)])
def test_sampled_moments_match_the_closed_form(sampler, counts):
    h, v, d, a, left, right = counts
    data = rhobar.Experiment.from_counts({"Z": [h, v], "X": [d, a], "Y": [left, right]})
    posterior = rhobar.estimate(
        data,
        prior="uniform",
        imperfections="none",
        sampler=sampler,
        draws=10_000,
        seed=1,
        threads=1,
    )

    def moments(rho):
        bloch = np.stack([rhobar.measures.expectation(rho, axis) for axis in "XYZ"], axis=-1)
        centred = bloch - exact.bloch
        products = centred[..., :, None] * centred[..., None, :]
        return np.concatenate([bloch, products.reshape(*bloch.shape[:-1], 9)], axis=-1)

    exact = qubit_mean(*counts)
    batch_means = moments(posterior.draws).reshape(80, -1, 12).mean(axis=1)
    error = batch_means.std(axis=0, ddof=1) / np.sqrt(len(batch_means))

    def worst_score(result):
        expected = np.concatenate([result.bloch, result.covariance.ravel()])
        return np.abs((batch_means.mean(axis=0) - expected) / error).max()

    assert worst_score(exact) < 4
    assert worst_score(qubit_mean(h, v, d, a, left, right + 3)) > 4, "control: three more counts"
