"""Puts named faults into a model, and turns the core's verdict on each into a record."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from rhobar._core import kernels
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.faults import KINDS, in_words, wrong_count_words
from rhobar.inference.model import Fault, Model
from rhobar.messages import named, setting
from rhobar.records.cause import Cause, set_aside

NOTES = {
    "sums": "The rows are too many to weigh faults of single rows, so only the others were.",
    "too_large": "The model is too large for the search among imperfections; none was looked for.",
    "cut_short": "Time ran out during the search among imperfections, so some may be missing.",
}


def with_named_faults(
    model: Model, data: BaseExperiment, sizes: Mapping[str, float | None]
) -> Model:
    """A size of None is to be inferred. Raises `InputError` for a fault that cannot act."""
    if not sizes:
        return model
    option = named("imperfections") + ": "
    for name in sizes:
        if obstacle := _obstacle(KINDS[name], model, data):
            raise InputError(option + f"{name!r} " + obstacle)
    faulty = replace(model, faults=tuple(Fault(name, size or 0) for name, size in sizes.items()))
    try:
        faulty.core.parameters()
    except ValueError as error:
        raise InputError(option + f"{error}; leave it out") from None
    return faulty


def _obstacle(kind: kernels.FaultKind, model: Model, data: BaseExperiment) -> str:
    """Those to which an option is the remedy. The core knows the rest."""
    if kind.needs_singles() and (data.parties == 1 or not data.has_all_orders):
        return "needs the singles and coincidences of several parties; leave it out"
    if kind.needs_singles() and not model.records_loss:
        return (
            "acts on the singles, which this model does not fit; use "
            + setting("efficiencies", "shared")
            + " with the singles, or leave it out"
        )
    if kind.needs_steady_source() and not model.constant_source:
        return (
            "changes nothing when each setting has a rate of its own; use "
            + setting("source", "constant")
            + ", or leave it out"
        )
    return ""


def as_weighed(model: Model, found: kernels.Weighed | kernels.Analysed) -> Model:
    """With the faults and the scatter that the core settled on."""
    notes = [*model.notes, *filter(None, [NOTES.get(found.reach.name)])]
    if not (found.faults or found.scatter):
        model.notes = notes  # It keeps its compiled core.
        return model
    faults = tuple(
        Fault(f.name, f.size, tuple(f.places), f.room, f.is_weighed) for f in found.faults
    )
    return replace(model, faults=faults, scatter=found.scatter, notes=notes)


def causes_of(found: kernels.Weighed | kernels.Analysed, data: BaseExperiment) -> tuple[Cause, ...]:
    rooms = {each.name: each.room for each in found.faults}
    return tuple(
        Cause(
            each.name,
            each.probability,
            _mean_size(each),
            each.size_taken,
            each.places[0] % data.settings if each.share_of_row > 0.5 else None,
            tuple(each.places),
            rooms.get(each.name),
        )
        for each in found.causes
    )


def _mean_size(cause: kernels.Cause) -> float:
    return cause.size * math.exp(cause.spread**2 / 2)


def too_large(found: Iterable[kernels.Cause]) -> list[str]:
    """A phrase for each that no working apparatus has."""
    return [in_words(each.name, _mean_size(each)) for each in found if each.is_too_large]


def wrong_counts(causes: Sequence[Cause], data: BaseExperiment) -> list[str]:
    return [wrong_count_words(each.row, data.labels) for each in set_aside(causes)]
