"""Posterior moments of a qubit at huge counts, by routes that share nothing with rhobar's.

Counts are arrays of shape (3, 2): the +1 and −1 outcomes of X, Y and Z. Each function returns the
mean and the covariance of (x, y, z).
"""

from fractions import Fraction
from functools import cache
from itertools import product
from math import comb, prod

import numpy as np
from scipy.optimize import root


def as_arguments(counts):
    return [int(count) for count in np.asarray(counts)[[2, 0, 1]].ravel()]


def one_large_basis(counts):
    """Exact, for few counts in X and Y: sum over each disc of fixed z, then over a Beta law."""
    (d, a), (left, right), (h, v) = ([int(count) for count in pair] for pair in counts)

    def expand(plus, minus):
        terms = [0] * (plus + minus + 1)
        for i, j in product(range(plus + 1), range(minus + 1)):
            terms[i + j] += comb(plus, i) * comb(minus, j) * (-1) ** j
        return terms

    @cache
    def beta(plus, minus):
        """The mean of (1 + z)^plus (1 − z)^minus."""
        top = prod(range(h + 1, h + 1 + plus)) * prod(range(v + 1, v + 1 + minus))
        return Fraction(top * 2 ** (plus + minus), prod(range(h + v + 2, h + v + 2 + plus + minus)))

    def moment(powers):
        total = 0
        for (i, p), (j, q) in product(
            enumerate(expand(d, a), powers[0]), enumerate(expand(left, right), powers[1])
        ):
            if i % 2 == j % 2 == 0:
                disc = Fraction(prod(range(1, i, 2)) * prod(range(1, j, 2)))
                disc /= prod(range(2, i + j + 3, 2))
                k, n = (i + j) // 2 + 1, powers[2]
                in_z = sum(comb(n, m) * (-1) ** (n - m) * beta(k + m, k) for m in range(n + 1))
                total += p * q * disc * in_z
        return total

    unit, mass = np.eye(3, dtype=object), moment((0, 0, 0))
    mean = np.array([moment(i) / mass for i in unit])
    second = np.array([[moment(i + j) / mass for j in unit] for i in unit])
    return mean.astype(float), (second - np.outer(mean, mean)).astype(float)


def spherical_grid(counts, nodes=48):
    """A grid in radius and direction, for large, similar bases that point outside the ball."""
    plus, minus = np.array(counts, dtype=float).T

    def slope(r):
        return plus / (1 + r) - minus / (1 - r)

    def stationary(guess):
        r, multiplier = guess[:3], guess[3]
        return [*((slope(r) / plus.sum() - multiplier * r) * (1 - r**2)), r @ r - 1]

    frequencies = (plus - minus) / (plus + minus)
    peak = root(stationary, [*frequencies / np.linalg.norm(frequencies), 0.1], tol=1e-14).x[:3]
    peak /= np.linalg.norm(peak)
    pull = slope(peak) @ peak
    assert pull > 0
    hessian = np.diag(plus / (1 + peak) ** 2 + minus / (1 - peak) ** 2)
    plane = np.linalg.svd(peak[None])[2][1:]
    values, vectors = np.linalg.eigh(plane @ hessian @ plane.T + pull * np.eye(2))
    tangents = 9 * (vectors / np.sqrt(values)).T @ plane
    reach = min(40 / pull, 9 * np.sqrt(peak**2 @ (1 / np.diag(hessian))))

    points, weights = (a.astype(np.longdouble) for a in np.polynomial.legendre.leggauss(nodes))
    s, t, depth = (a.reshape(-1, 1) for a in np.meshgrid(points, points, reach * (points + 1) / 2))
    flat = peak + s * tangents[0] + t * tangents[1]
    length = np.sqrt((flat**2).sum(1, keepdims=True))
    offset = flat / length * (1 - depth) - peak
    log = plus * np.log1p(offset / (1 + peak)) + minus * np.log1p(-offset / (1 - peak))
    weight = np.einsum("i,j,k->ijk", weights, weights, weights).ravel()
    weight = weight * np.exp(log.sum(1)) * ((1 - depth) ** 2 / length**3).ravel()
    shift = weight @ offset / weight.sum()
    covariance = (offset - shift).T * weight @ (offset - shift) / weight.sum()
    return (peak + shift).astype(float), covariance.astype(float)
