"""The best-fitting state with no correction, and then with each one added in turn."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.faults import SCATTER, description_of, fault_named
from rhobar.inference.build import build_model
from rhobar.inference.model import Model
from rhobar.messages import listed
from rhobar.options.chosen import Options
from rhobar.options.imperfections import NONE
from rhobar.records.outputs import PLATES
from rhobar.records.step import Step

# The fields of an experiment that each correction rests on.
_FIELDS = {
    "dark counts": ("dark", "dark_rates"),
    "accidental coincidences": ("window", "accidentals"),
    "dead time": ("dead_time",),
    "crosstalk": ("crosstalk", "crosstalk_shots"),
}


def correction_steps(
    data: BaseExperiment, options: Options, whole: Model, order: Sequence[str]
) -> list[Step]:
    """`whole` has every correction. Its faults are added in this `order` of their names."""
    models = dict(_known(data, options)) | dict(_found(whole, order))
    steps = []
    for title, model in models.items():
        best = model.best_fit()
        steps.append(Step(title, best.rho(), best.fit.deviance, best.fit.degrees_of_freedom))
    return steps


def _known(data: BaseExperiment, options: Options) -> Iterator[tuple[str, Model]]:
    own = replace(
        options, imperfections=NONE, noise="shot", angle_error=None, retardance_error=None
    )
    own = replace(own, pair_prior="scale-invariant")
    left_out: dict[str, Any] = {name: None for names in _FIELDS.values() for name in names}
    equal = replace(own, efficiencies="equal", efficiency_errors=None)
    plain = replace(data, efficiencies=None, pair_efficiencies=None, **left_out)
    stages = {"": (plain, equal)}
    if own.efficiencies != "equal" or data.pair_efficiencies is not None:
        stages["detector efficiencies"] = replace(data, **left_out), own
    for title, names in _FIELDS.items():
        if any(getattr(data, name) is not None for name in names) and (
            own.use_dark or "dark" not in names
        ):
            left_out = {name: None for name in left_out if name not in names}
            stages[title] = replace(data, **left_out), own
    titles: list[str] = []
    has_singles = False
    for title, stage in stages.items():
        titles += filter(None, [title])
        with suppress(InputError):  # Some counts are impossible without a later correction.
            model = build_model(*stage)
            # They add counts, so the deviance jumps.
            titles += ["singles"] * (bool(titles) and model.records_loss > has_singles)
            yield listed(titles), model
            titles, has_singles = [], model.records_loss


def _found(whole: Model, order: Sequence[str]) -> Iterator[tuple[str, Model]]:
    model = replace(whole, faults=(), scatter=0, plates=None)
    if whole.plates is not None:
        model = replace(model, plates=whole.plates)
        yield description_of(PLATES), model
    for name in dict.fromkeys([*order, *whole.fault_sizes, SCATTER]):
        if name == SCATTER and whole.scatter:
            model = replace(model, scatter=whole.scatter)
        elif name in whole.fault_sizes:
            added = (each for each in whole.faults if each.name == name)
            model = replace(model, faults=(*model.faults, *added))
        else:
            continue
        yield "excess noise" if name == SCATTER else fault_named(name).title.lower(), model
