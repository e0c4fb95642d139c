"""The matrix that summaries and figures show: ρ, or a process's χ scaled to unit trace."""

from typing import NamedTuple

from rhobar.array_types import ComplexArray
from rhobar.experiment.axes import ket_labels
from rhobar.measures import channels
from rhobar.measures.stack import as_matrix
from rhobar.posterior.base import BasePosterior
from rhobar.posterior.posterior import Posterior
from rhobar.posterior.process import ProcessPosterior
from rhobar.posterior.quantity import Quantity


class Shown(NamedTuple):
    title: str
    symbol: str
    labels: list[str]
    values: Quantity


def shown(post: BasePosterior) -> Shown:
    if isinstance(post, Posterior):
        return Shown("Mean state", "ρ", ket_labels(post.data), post.rho)
    assert isinstance(post, ProcessPosterior)
    return Shown(
        "Mean process matrix", f"χ/{post.data.dimension}", post.operator_names, post._unit_chi
    )


def shown_target(post: BasePosterior, target: object) -> ComplexArray:
    """A user's target as the same kind of matrix."""
    if isinstance(post, ProcessPosterior):
        return channels.chi_states(post.target(target) / post.data.dimension, post.data.subsystems)
    assert isinstance(post, Posterior)
    state = post.target(target)
    return as_matrix(state)
