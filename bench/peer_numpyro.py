"""rhobar's posterior written in JAX, and NumPyro's NUTS on it, in float64.

The model is as quick as we could write it: the Cartesian Cholesky chart with no gather or scatter,
Born probabilities as two small matrix products, and the whole chain in one compiled loop.
"""

import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer import NUTS

import laboratory
import rhobar
from rhobar.array_types import ComplexArray, FloatArray

jax.config.update("jax_enable_x64", True)
_BATCH = 50


def _effects(qubits: int) -> ComplexArray:
    """A row for each setting and outcome of some qubits; times a flat ρ, it is Born's rule."""
    names = [laboratory.projectors_of(label) for label in laboratory.labels("ZXY", qubits)]
    kets = np.array([laboratory.ket_of(name) for name in np.ravel(names)])
    return np.einsum("ki,kj->kij", kets.conj(), kets).reshape(len(kets), -1)


def _product(left: Any, right: Any) -> Any:
    # XLA fuses a sum of products with its neighbours, which beats a library call on tiny matrices.
    if left.size * right.shape[1] <= 2048:
        return (left[:, :, None] * right).sum(axis=1)
    return left @ right


class Model:
    """All Pauli settings under the uniform prior; with singles, two qubits' efficiencies in each.

    The parameters fill a square whose first entry is 0: the logarithms of the factor's diagonal,
    its real parts below and its imaginary parts above. Logits of the efficiencies follow.
    """

    def __init__(self, data: rhobar.Experiment, basis: ComplexArray | None) -> None:
        self.d, self.basis, self.lossy = data.dimension, basis, data.singles is not None
        left = data.parties // 2
        right = data.parties - left
        self.halves, self.effects = (2**left, 2**right), (_effects(left), _effects(right))
        self.order = [data.labels.index(each) for each in laboratory.labels("ZXY", data.parties)]
        counts = data.coincidences[self.order].reshape(3**left, 3**right, *self.halves)
        self.counts = counts.transpose(0, 2, 1, 3)  # setting, outcome, setting, outcome
        if data.singles is not None:
            singles = data.singles[self.order].reshape(3, 3, 2, 2)
            self.alone = singles - np.stack([counts.sum(axis=3), counts.sum(axis=2)], axis=2)
            self.totals = counts.sum(axis=(2, 3)) + self.alone.sum(axis=(2, 3))

    def _square(self, x: Any) -> Any:
        return jnp.concatenate([jnp.zeros(1), x[: self.d**2 - 1]]).reshape(self.d, self.d)

    def _gram(self, square: Any) -> Any:
        real = jnp.tril(square, -1) + jnp.eye(self.d) * jnp.exp(square * jnp.eye(self.d))
        factor = jax.lax.complex(real, jnp.triu(square, 1).T)
        factor = factor if self.basis is None else _product(self.basis, factor)
        return _product(factor, factor.conj().T)

    def potential(self, x: Any) -> Any:
        """Minus the log posterior density."""
        d, (m, n), square = self.d, self.halves, self._square(x)
        gram = self._gram(square)
        trace = jnp.sum(gram.real * np.eye(d))
        density = jnp.sum(square * np.diag(2.0 * np.arange(d, 0, -1))) - d**2 * jnp.log(trace)
        paired = gram.reshape(m, n, m, n).transpose(0, 2, 1, 3).reshape(m * m, n * n)
        born = _product(_product(self.effects[0], paired), self.effects[1].T)
        born = born.real.reshape(self.counts.shape)
        if not self.lossy:
            return -density - jnp.sum(self.counts * jnp.log(born / trace))
        born = born.transpose(0, 2, 1, 3)
        seen = jax.nn.sigmoid(x[d**2 - 1 :]).reshape(3, 3, 2, 2)
        a, b = seen[:, :, 0, :, None], seen[:, :, 1, None, :]
        both = born * a * b
        alone = jnp.stack([(born * a - both).sum(axis=3), (born * b - both).sum(axis=2)], axis=2)
        density += jnp.sum(jnp.log(seen * (1 - seen)))
        density += jnp.sum(self.counts.transpose(0, 2, 1, 3) * jnp.log(both))
        density += jnp.sum(self.alone * jnp.log(alone))
        return jnp.sum(self.totals * jnp.log((both + alone).sum(axis=(2, 3)))) - density

    def position_of(self, post: rhobar.Posterior) -> FloatArray:
        """The parameters of a posterior's mean."""
        basis = np.eye(self.d) if self.basis is None else self.basis
        factor = np.linalg.cholesky(basis.conj().T @ post.mean @ basis)
        factor /= factor[0, 0]
        square = np.tril(factor.real, -1) + factor.imag.T + np.diag(np.log(factor.real.diagonal()))
        seen = np.empty(0) if post.efficiencies is None else post.efficiencies.mean[self.order]
        return np.concatenate([square.ravel()[1:], np.log(seen / (1 - seen)).ravel()])

    def draws_at(self, positions: FloatArray) -> tuple[ComplexArray, FloatArray | None]:
        """One chain's states and efficiencies, laid out as in a `rhobar.Posterior`."""
        grams = np.asarray(jax.jit(jax.vmap(lambda x: self._gram(self._square(x))))(positions))
        states = (grams / np.trace(grams, axis1=1, axis2=2)[:, None, None])[None]
        if not self.lossy:
            return states, None
        seen = 1 / (1 + np.exp(-positions[:, self.d**2 - 1 :].reshape(1, -1, 9, 4)))
        return states, seen[:, :, np.argsort(self.order)]


def sample(
    potential: Callable[[Any], Any],
    start: FloatArray,
    *,
    dense: bool,
    warmup: int,
    draws: int,
    seconds: float,
    seed: int,
) -> tuple[FloatArray, float]:
    """One chain's positions after warm-up, and the time that they took.

    It stops at `draws` or `seconds`, whichever comes first. Compiling and warm-up are not timed.
    """
    kernel = NUTS(potential_fn=potential, dense_mass=dense)
    begin = jax.jit(lambda key, position: kernel.init(key, warmup, position, (), {}))
    state = begin(jax.random.PRNGKey(seed), start)

    def step(state: Any, _: None) -> tuple[Any, Any]:
        state = kernel.sample(state, (), {})
        return state, state.z

    # Compiled ahead of time, so a second compilation would be an error and cannot hide in the time.
    state = jax.tree.map(np.asarray, state)  # Drops weak types, which the first step would change.
    advance = jax.jit(lambda now: jax.lax.scan(step, now, length=_BATCH)).lower(state).compile()
    for _ in range(-(-warmup // _BATCH)):
        state, _ = advance(state)
    jax.block_until_ready(state)
    batches, begun = [], time.perf_counter()
    while True:
        state, positions = advance(state)
        batches.append(np.asarray(positions))
        elapsed = time.perf_counter() - begun
        if len(batches) * _BATCH >= draws or elapsed > seconds:
            return np.concatenate(batches), elapsed
