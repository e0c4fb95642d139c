"""A small model's penalised log-likelihood, and its quadratic approximation in the imperfections.

Everything else that is unknown is profiled out. Positivity enters as a stiffness: in the
eigenbasis, entry (i, j) costs gᵢ/λⱼ, where gᵢ is how hard the counts press λᵢ against zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import ComplexArray, FloatArray, IntArray
from rhobar.inference.linearised import least_precisions
from rhobar.inference.model import Model
from rhobar.measures import channels

_STEP = 1e-5
_STIFFEST = 1e8  # in units of the information
_STATE_PRECISION = 4  # that of any entry of any state


@dataclass(frozen=True)
class Point:
    """`value` is the log-likelihood with the priors of all but the imperfections."""

    state: ComplexArray
    unknowns: FloatArray
    scatter: float
    shares: FloatArray
    rates: FloatArray
    means: FloatArray
    deviance: float
    value: float


@dataclass(frozen=True)
class Quadratic:
    """In the chosen terms' unknowns z, the profile is pull·z − ½ z·information·z + a constant."""

    entries: IntArray
    information: FloatArray
    pull: FloatArray
    basis: ComplexArray
    step: FloatArray  # to the best ρ and then the other unknowns, with z as it is
    response: FloatArray  # its change for a change in z


class Surface:
    """The model has every term that may be chosen, and no excess noise. One thread may use it."""

    def __init__(self, model: Model) -> None:
        self.model = model = replace(
            model, flat_pair_prior=False, excess_noise=False, prior="uniform"
        )
        self._response = kernels.Response(model.core)
        self.start = model.core.start()
        self._is_bounded, self._least = least_precisions(model.core)
        self._is_own = np.ones(len(self.start), dtype=bool)
        for name in ("log_signal", *(term.name for term in model.terms)):
            self._is_own[model.places.get(name, slice(0))] = False
        self._axis = None if model.constant_source else 1
        self._floor = 0.05 * min(1, model.counts.sum() / max(np.count_nonzero(model.weights), 1))

    def at(self, state: ComplexArray, unknowns: FloatArray, scatter: float) -> Point:
        """With the source's rates at their best."""
        counts, state = self.model.counts, self._physical(state[np.newaxis])[0]
        raw, found = self._response.means(state[np.newaxis], unknowns[np.newaxis])
        shares, background = np.maximum(raw[0], 0), 0 if found is None else found[0]
        rates = self._ratio(counts, shares)
        for _ in range(5 if scatter or found is not None else 0):
            means = rates * shares + background
            weighted = shares * self._weights(means, scatter)
            change = self._ratio(weighted * (counts - means), weighted * shares)
            rates = np.maximum(rates + change, rates / 10)
        means = np.maximum(rates * shares + background, 1e-100)
        noise = np.array([scatter]) if scatter else None
        deviance = float(
            kernels.deviances(counts.reshape(1, -1), means.reshape(1, -1), noise).sum()
        )
        value = self._prior(unknowns)[0] - deviance / 2
        return Point(state, unknowns, scatter, raw[0], rates, means, deviance, value)

    def _physical(self, states: ComplexArray) -> ComplexArray:
        return kernels.trace_preserving(states) if self.model.preserves_trace else states

    def _ratio(self, above: FloatArray, below: FloatArray) -> FloatArray:
        sums = [each.sum(self._axis, keepdims=True) for each in (above, below)]
        return np.asarray(sums[0] / np.maximum(sums[1], 1e-200))

    def _weights(self, means: FloatArray, scatter: float) -> FloatArray:
        return np.asarray(1 / (np.maximum(means, self._floor) + (scatter * means) ** 2))

    def _prior(self, unknowns: FloatArray) -> tuple[float, FloatArray]:
        return self._response.log_prior(np.where(self._is_own, unknowns, self.start))

    def _shifted(self, unknowns: FloatArray, step: FloatArray) -> FloatArray:
        """An unknown in the unit interval moves in its logarithm."""
        scaled = np.clip(unknowns * np.exp(np.clip(step, -5, 5)), 1e-12, None)
        return np.where(self._is_bounded, scaled, unknowns + step)

    def about(self, point: Point, names: Sequence[str]) -> Quadratic:
        """In the unknowns of these terms. The others' stay as they are."""
        everything = np.arange(len(self.start))
        entries = np.concatenate(
            [everything[:0], *(everything[self.model.places[n]] for n in names)]
        )
        own = everything[self._is_own]
        factors = (self.model.counts / point.means - 1) / (1 + point.scatter**2 * point.means)
        factors *= point.shares > -1e-14
        slope = self._response.pull_back(
            point.state, point.unknowns, point.rates * factors, factors
        )
        basis, stiffness = self._positivity(point.state, slope[0])
        slopes = self._slopes(point, _moves(basis), np.concatenate([own, entries]))
        gradient = slopes @ factors.ravel()
        slopes *= np.sqrt(self._weights(point.means, point.scatter)).ravel()
        information = slopes @ slopes.T

        size = len(stiffness) + len(own)
        prior_slopes, precision = self._own_prior(point.unknowns, gradient[len(stiffness) : size])
        gradient[len(stiffness) : size] += prior_slopes
        added = np.concatenate([stiffness + _STATE_PRECISION, precision])
        inner, coupling = information[:size, :size], information[:size, size:]
        added = np.clip(added, 1e-12 * inner.diagonal(), _STIFFEST * (1 + inner.diagonal()))
        scale = (inner.diagonal() + added)[:, np.newaxis] ** -0.5
        both = scale * np.column_stack([gradient[:size], coupling])
        solved = scale * np.linalg.solve(scale * (inner + np.diag(added)) * scale.T, both)
        step, response = solved[:, 0], -solved[:, 1:]
        left = information[size:, size:] + coupling.T @ response
        left = (left + left.T) / 2
        pull = gradient[size:] - coupling.T @ step + left @ point.unknowns[entries]
        return Quadratic(entries, left, pull, basis, step, response)

    def _positivity(
        self, state: ComplexArray, slope: ComplexArray
    ) -> tuple[ComplexArray, FloatArray]:
        """The eigenbasis, largest first, and the stiffness of each of `_moves`."""
        if self.model.preserves_trace:  # The constraint's multiplier is a matrix on the input.
            pressure = channels.input_marginal(slope @ state + state @ slope) / 2
            slope = slope - len(pressure) * np.kron(pressure, np.eye(len(pressure)))
        slope = slope - np.vdot(slope, state).real * np.eye(len(state))
        # The slope tells apart the directions in which ρ is zero.
        basis = np.linalg.eigh(state + 1e-7 * slope / (1 + np.abs(slope).max()))[1][:, ::-1]
        values, slopes = (
            (basis.conj() * (each @ basis)).sum(axis=0).real for each in (state, slope)
        )
        costs = np.outer(np.maximum(-slopes, 0), 1 / np.maximum(values, 1e-14))
        return basis, (np.maximum(costs, costs.T) * (2 - np.eye(len(state)))).ravel()[1:]

    def _slopes(self, point: Point, moves: ComplexArray, entries: IntArray) -> FloatArray:
        """Of the mean counts, with a row for each move and entry, less what the rates can mimic."""
        steps = np.zeros((1 + len(moves) + len(entries), len(self.start)))
        steps[1 + len(moves) + np.arange(len(entries)), entries] = _STEP
        states = np.repeat(point.state[np.newaxis], len(steps), axis=0)
        states[1 : 1 + len(moves)] += _STEP * moves
        states = self._physical(states)
        means, backgrounds = self._response.means(states, self._shifted(point.unknowns, steps))
        means *= point.rates / _STEP
        if backgrounds is not None:
            means += backgrounds / _STEP
        slopes = means[1:]
        slopes -= means[0]
        shares = np.maximum(point.shares, 0)
        weighted = shares * self._weights(point.means, point.scatter)
        weighted /= np.maximum((weighted * shares).sum(self._axis, keepdims=True), 1e-200)
        parts = np.einsum("ksp,sp->ks", slopes, weighted)
        slopes -= (parts if self._axis else parts.sum(axis=1, keepdims=True))[..., None] * shares
        return slopes.reshape(len(slopes), -1)

    def _own_prior(self, unknowns: FloatArray, slopes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Its slopes and a diagonal precision. The likelihood's `slopes` press on walls."""
        scale = np.where(self._is_bounded, unknowns, 1)
        here = self._prior(unknowns)[1]
        moved = self._prior(self._shifted(unknowns, np.full(len(unknowns), _STEP)))[1]
        precision = np.maximum((here - moved) * scale / _STEP, 0) + self._least * scale**2 / 10
        prior_slopes, own = (here * scale)[self._is_own], self._is_own
        wall = np.maximum(slopes + prior_slopes, 0) / np.maximum(1 - unknowns[own], 1e-14)
        return prior_slopes, precision[own] + self._is_bounded[own] * wall + 1e-3

    def moved(self, point: Point, near: Quadratic, change: FloatArray, length: float) -> Point:
        """A share `length` of the way to the quadratic's best point for this change in z."""
        step, d = length * (near.step + near.response @ change), len(point.state)
        whole = np.zeros(len(self.start))
        whole[self._is_own], whole[near.entries] = step[d * d - 1 :], length * change
        unknowns = self._shifted(point.unknowns, whole)
        unknowns[self._is_bounded] = np.minimum(unknowns[self._is_bounded], 1)
        values, vectors = np.linalg.eigh(point.state + _matrix(near.basis, step[: d * d - 1]))
        values = np.maximum(values, 0)
        return self.at(
            (vectors * values / values.sum()) @ vectors.conj().T, unknowns, point.scatter
        )


def _matrix(basis: ComplexArray, steps: FloatArray) -> ComplexArray:
    """Traceless, from a last axis of entries: real parts below the diagonal, imaginary above."""
    d, leading = len(basis), steps.shape[:-1]
    first = -steps[..., d :: d + 1].sum(axis=-1, keepdims=True)
    entries = np.concatenate([first, steps], axis=-1).reshape(*leading, d, d)
    half = entries * (np.tri(d) - np.eye(d) / 2 + 1j * np.tri(d, k=-1).T)
    return np.asarray(basis @ (half + half.conj().swapaxes(-1, -2)) @ basis.conj().T)


def _moves(basis: ComplexArray) -> ComplexArray:
    return _matrix(basis, np.eye(basis.size - 1))
