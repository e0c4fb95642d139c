"""The core's measures against NumPy's, and their slopes against finite differences."""

import math

import numpy as np
import pytest

import rhobar
from rhobar import measures
from rhobar._core import kernels
from rhobar.measures import channels

Measure = kernels.Measure
PURE, MIXED = rhobar.random_state(4, seed=5, rank=1), rhobar.random_state(4, seed=6, rank=2)
GHZ = np.outer(*[measures.as_state("ghz", [2] * 3)] * 2)


def entangled(dimension, seed):
    pure = rhobar.random_state(dimension, seed=seed, rank=1)
    return 0.9 * pure + 0.1 * rhobar.random_state(dimension, seed=seed + 100)


CASES = {
    "purity": (4, ("purity", 4), measures.purity),
    "eigenvalue": (4, ("eigenvalue", 4, 1), lambda rho: measures.eigenvalues(rho)[1]),
    "entropy": (3, ("entropy", 3, 1), measures.entropy),
    "order 0.5": (3, ("entropy", 3, 0.5), lambda rho: measures.renyi_entropy(rho, 0.5)),
    "order 3": (3, ("entropy", 3, 3), lambda rho: measures.renyi_entropy(rho, 3)),
    "order inf": (3, ("entropy", 3, math.inf), lambda rho: measures.renyi_entropy(rho, math.inf)),
    "pure target": (4, ("fidelity", PURE), lambda rho: measures.fidelity(rho, PURE)),
    "mixed target": (4, ("fidelity", MIXED), lambda rho: measures.fidelity(rho, MIXED)),
    "distance": (4, ("trace_distance", MIXED), lambda rho: measures.trace_distance(rho, MIXED)),
    "concurrence": (4, ("concurrence",), measures.concurrence),
    "chsh": (4, ("chsh",), measures.largest_chsh),
    "negativity": (
        12,
        ("negativity", (2, 3, 2), (0, 2)),
        lambda rho: measures.negativity(rho, (2, 3, 2), (0, 2)),
    ),
    "local": (
        8,
        ("local_fidelity", GHZ, (2, 2, 2)),
        lambda rho: measures.local_fidelity(rho, GHZ, (2, 2, 2)),
    ),
    "local, mixed": (
        4,
        ("local_fidelity", MIXED, (2, 2)),
        lambda rho: measures.local_fidelity(rho, MIXED, (2, 2)),
    ),
    "unitarity": (9, ("unitarity", 3), lambda rho: channels.unitarity(rho[np.newaxis])[0]),
    "uneven loss": (9, ("uneven_loss", 3), channels.uneven_loss),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("seed", [1, 2])
def test_value_and_slope(name, seed):
    dimension, (kind, *arguments), plain = CASES[name]
    measure, rho = getattr(Measure, kind)(*arguments), entangled(dimension, seed)
    value, slope = measure.tangent(rho)
    assert value == pytest.approx(plain(rho), abs=1e-6)
    move = 1e-5 * (rhobar.random_state(dimension, seed=9) - rho)
    above, below = (measure.tangent(rho + each)[0] for each in (move, -move))
    assert np.vdot(slope, move).real == pytest.approx((above - below) / 2, rel=2e-3)


def test_entanglement_goes_on_below_zero():
    werner = 0.2 * np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2 + 0.8 * np.eye(4) / 4 + 0j
    assert Measure.concurrence().tangent(werner)[0] == pytest.approx((3 * 0.2 - 1) / 2)
    assert Measure.negativity((2, 2), (0,)).tangent(werner)[0] == pytest.approx((3 * 0.2 - 1) / 4)
