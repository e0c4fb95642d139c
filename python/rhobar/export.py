"""Hands a posterior to ArviZ, pandas, QuTiP or Qiskit, none of which rhobar itself needs."""

from collections import Counter
from importlib import import_module
from typing import Any

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.experiment.axes import axis_labels
from rhobar.measures import fidelity, purity
from rhobar.measures.channels import unitarity, with_parties_reversed
from rhobar.posterior import BasePosterior, Posterior, ProcessPosterior
from rhobar.posterior.base import mean_state

__all__ = ["to_arviz", "to_pandas", "to_qiskit", "to_qutip"]


def to_arviz(post: BasePosterior, *, target: object = None) -> Any:
    """The draws, as ``InferenceData`` under ArviZ 0.x and as a ``DataTree`` under 1.x.

    The variables are ``purity``, ``rho_real``, ``rho_imag`` (ArviZ takes no complex numbers),
    those of `Posterior.apparatus`, and ``fidelity`` if there is a `target`. A process has
    ``unitarity``, ``choi_real``, ``choi_imag`` and ``process_fidelity`` instead.
    """
    arviz = _library("arviz")
    variables = {name: np.array(each) for name, each in _variables(post, target).items()}
    dims = {name: list(axes) for name, axes in _axes(post).items()}
    # 0.x would accept the call of 1.x, and make one useless variable of it.
    groups = variables if arviz.__version__.startswith("0.") else {"posterior": variables}
    return arviz.from_dict(groups, coords=_coordinates(post), dims=dims)


def to_pandas(post: BasePosterior, *, target: object = None) -> Any:
    """A ``DataFrame`` with one row per draw, indexed by chain and draw.

    It has a column for each entry of the variables of `to_arviz`, such as ``rho_real[01,10]``.
    """
    pandas = _library("pandas")
    coordinates, axes = _coordinates(post), _axes(post)
    index = pandas.MultiIndex.from_product(
        [range(length) for length in post.draws.shape[:2]], names=["chain", "draw"]
    )
    names, blocks = [], []
    for name, values in _variables(post, target).items():
        blocks.append(values.reshape(len(index), -1))
        for place in np.ndindex(values.shape[2:]):
            labels = [
                coordinates[axis][k] for axis, k in zip(axes.get(name, ()), place, strict=True)
            ]
            names.append(f"{name}[{','.join(labels)}]" if labels else name)
    return pandas.DataFrame(np.hstack(blocks), index=index, columns=names)


def to_qutip(post: BasePosterior) -> Any:
    """The mean state as a ``Qobj``, whose subsystem 0 is the first party.

    A process gives a superoperator, which can be called on a state.
    """
    qutip, dims = _library("qutip"), [list(post.data.subsystems)] * 2
    if isinstance(post, ProcessPosterior):
        return qutip.to_super(qutip.Qobj(post.mean, dims=[dims, dims], superrep="choi"))
    return qutip.Qobj(mean_state(post), dims=dims)


def to_qiskit(post: BasePosterior) -> Any:
    """The mean as a ``DensityMatrix`` with the same entries, so qubit 0 is the last party.

    For counts that were read with ``bit_order="little"``, qubit 0 is the first party.
    A process gives a ``Choi``.
    """
    info, dims = _library("qiskit.quantum_info"), post.data.subsystems[::-1]
    is_turned = post.data.bit_order == "little"
    if not isinstance(post, ProcessPosterior):
        state = info.DensityMatrix(mean_state(post), dims)
        return state.reverse_qargs() if is_turned else state
    if is_turned:
        return info.Choi(with_parties_reversed(post.mean, dims), dims[::-1], dims[::-1])
    return info.Choi(post.mean, dims, dims)


def _library(name: str) -> Any:
    package = name.partition(".")[0]
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if str(error.name).partition(".")[0] != package:
            raise
        raise ModuleNotFoundError(
            f"this export needs {package}; install it with: pip install {package}", name=package
        ) from None


def _variables(post: BasePosterior, target: object) -> dict[str, FloatArray]:
    if isinstance(post, ProcessPosterior):
        found = (
            {}
            if target is None
            else {"process_fidelity": fidelity(post.draws, post._resolved(target))}
        )
        choi = {"choi_real": (draws := post.choi.draws).real, "choi_imag": draws.imag}
        return {**found, "unitarity": unitarity(post.draws), **choi, **post.apparatus}
    assert isinstance(post, Posterior)
    found = {} if target is None else {"fidelity": fidelity(post.draws, post.target(target))}
    state = {"rho_real": post.draws.real, "rho_imag": post.draws.imag}
    return {**found, "purity": purity(post.draws), **state, **post.apparatus}


def _axes(post: BasePosterior) -> dict[str, tuple[str, ...]]:
    name = "choi" if isinstance(post, ProcessPosterior) else "rho"
    state: dict[str, tuple[str, ...]] = {
        f"{name}_{part}": ("row", "column") for part in ("real", "imag")
    }
    return state | {each.name: each.axes for each in post.outputs if each.axes}


def _coordinates(post: BasePosterior) -> dict[str, list[str]]:
    sizes: dict[str, int] = dict.fromkeys(("row", "column"), len(post.draws[0, 0]))
    for each in post.outputs:
        sizes |= zip(each.axes, post.apparatus[each.name].shape[2:], strict=True)
    return {axis: _unique(axis_labels(post.data, axis, size)) for axis, size in sizes.items()}


def _unique(labels: list[str]) -> list[str]:
    """A coordinate must be unique, and a setting may be repeated."""
    uses = Counter(labels)
    return [each if uses[each] == 1 else f"{each} #{k}" for k, each in enumerate(labels, 1)]
