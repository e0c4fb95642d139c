"""The posterior's own value of each measure, which the JSON keeps beside the quotes."""

import numpy as np

from rhobar import measures
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.measures import channels, polarisation
from rhobar.options.chosen import is_lossy
from rhobar.posterior import BasePosterior, ProcessPosterior
from rhobar.report.targets import Target


def of_draws(
    post: BasePosterior, draws: ComplexArray, target: Target | None
) -> dict[str, FloatArray]:
    return (_of_process if isinstance(post, ProcessPosterior) else _of_state)(post, draws, target)


def _of_state(
    post: BasePosterior, draws: ComplexArray, target: Target | None
) -> dict[str, FloatArray]:
    dims, values = post.data.subsystems, {}
    if target is not None:
        values["fidelity"] = measures.fidelity(draws, target.state)
        values["root_fidelity"] = np.sqrt(values["fidelity"])
    values["purity"] = measures.purity(draws)
    if dims == (2, 2):
        values["concurrence"] = measures.concurrence(draws)
        values["chsh"] = measures.largest_chsh(draws)
        for k, basis in enumerate(("zz", "xx", "yy")):
            values[f"visibility_{basis}"] = polarisation.visibilities(draws)[..., k]
        values["bell_phase"] = polarisation.bell_phases(draws)
    elif dims == (2,):
        for k, axis in enumerate("xyz"):
            values[f"bloch_{axis}"] = polarisation.bloch_vectors(draws)[..., k]
    elif len(dims) == 2 and draws.shape[-1] <= 16:
        values["negativity"] = measures.negativity(draws, dims, 0)
    return values


def _of_process(
    post: BasePosterior, draws: ComplexArray, target: Target | None
) -> dict[str, FloatArray]:
    values = {}
    if target is not None:
        fidelity = values["fidelity"] = measures.fidelity(draws, target.state)
        if channels.is_unitary(target.state):
            values["average_gate_fidelity"] = channels.average_fidelity(
                fidelity, post.data.dimension
            )
    values |= {"unitarity": channels.unitarity(draws), "purity": measures.purity(draws)}
    return values | ({"uneven_loss": channels.uneven_loss(draws)} if is_lossy(post.options) else {})
