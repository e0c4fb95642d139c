"""The measures that every report lists, for a state or for a process."""

from typing import NamedTuple

import numpy as np

from rhobar import measures
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment.axes import ket_labels
from rhobar.measures import channels, polarisation
from rhobar.options.chosen import is_lossy
from rhobar.posterior import BasePosterior, Posterior, ProcessPosterior, Quantity
from rhobar.report.quote import Quote, quote
from rhobar.report.targets import Target, chosen_target

_STATE_LABELS = {
    "fidelity": "Fidelity F{to}",
    "root_fidelity": "Root fidelity √F{to}",
    "purity": "Purity",
    "concurrence": "Concurrence",
    "negativity": "Negativity",
    "chsh": "Largest CHSH value",
    "visibility_zz": "Visibility in {bases[0]}",
    "visibility_xx": "Visibility in {bases[1]}",
    "visibility_yy": "Visibility in {bases[2]}",
    "bell_phase": "Bell phase φ in {pair}, degrees",
    "bloch_x": "Bloch vector, x",
    "bloch_y": "Bloch vector, y",
    "bloch_z": "Bloch vector, z",
}
_PROCESS_LABELS = {
    "fidelity": "Process fidelity F{to}",
    "average_gate_fidelity": "Average gate fidelity{to}",
    "unitarity": "Unitarity",
    "purity": "Purity of the Choi state",
    "uneven_loss": "Loss of the worst input against the best",
}


class Measure(NamedTuple):
    """`other` is the value under ``post.prior_check.prior``, if the prior matters."""

    key: str
    label: str
    value: Quantity
    other: Quantity | None


def measure_labels(post: BasePosterior) -> dict[str, str]:
    """Of every measure that this kind of result may have."""
    return _PROCESS_LABELS if isinstance(post, ProcessPosterior) else _STATE_LABELS


def measure_rows(post: BasePosterior, target: object = None) -> list[Measure]:
    """The fidelities if there is a target, and then the measures that need none."""
    chosen, check = chosen_target(post, target), post.prior_check
    of_draws = _of_process if isinstance(post, ProcessPosterior) else _of_state
    values, others = of_draws(post, post.draws, chosen), {}
    if check is not None and post.prior_sensitive and check.draws is not None:
        others = {key: Quantity(each) for key, each in of_draws(post, check.draws, chosen).items()}
    words, labels = _words(post, chosen), measure_labels(post)
    if "bell_phase" in values and not _has_bell_phase(post):
        del values["bell_phase"]
    return [
        Measure(key, labels[key].format(**words), Quantity(each), others.get(key))
        for key, each in values.items()
    ]


def _words(post: BasePosterior, target: Target | None) -> dict[str, object]:
    words: dict[str, object] = {"to": "" if target is None else f" to {target.label}"}
    if post.data.subsystems == (2, 2):
        kets = ket_labels(post.data)
        words["bases"] = ("H/V", "D/A", "R/L") if kets[0] == "HH" else ("ZZ", "XX", "YY")
        words["pair"] = "{} + e^(iφ) {}".format(
            *(kets[k] for k in polarisation.bell_pair(post.draws))
        )
    return words


def _has_bell_phase(post: BasePosterior) -> bool:
    """Noise has a phase too, and so have a product state and a coherence that was not measured."""
    assert isinstance(post, Posterior)
    first, second = polarisation.bell_pair(post.draws)
    coherences, diagonal = post.draws[..., second, first], post.mean.diagonal().real
    if abs(coherences.mean()) < 3 * coherences.std() or diagonal[[first, second]].sum() < 0.6:
        return False
    entry = np.outer(np.eye(4)[first], np.eye(4)[second])
    try:
        for part in (entry + entry.T, 1j * (entry - entry.T)) if post.free_directions else ():
            post.unbiased_expectation(part)
    except InputError:
        return False
    return True


def quoted(post: BasePosterior, target: Target | None, rows: list[Measure]) -> Quote | None:
    """The fidelity to quote, given the target's `measure_rows`."""
    return target and quote(post, target.state, rows[0].value)._replace(to=f" to {target.label}")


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
