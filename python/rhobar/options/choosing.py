"""Fills in the options whose defaults depend on the data, and says what the options imply."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from rhobar.arguments import refusal
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.experiment.process import factors_of, has_fixed_totals
from rhobar.faults import fault_named
from rhobar.messages import named, setting
from rhobar.options.efficiencies import chosen_efficiencies, chosen_errors
from rhobar.options.imperfections import AUTO, named_sizes
from rhobar.options.table import (
    DEFAULT,
    LARGEST_IN_FULL,
    LAYERED,
    SLICE_SAMPLERS,
    Options,
    ProcessOptions,
    Resources,
    checked,
)

_CHANNEL_PRIORS = (LAYERED, "uniform")


def chosen_seed(seed: object) -> int:
    return int.from_bytes(os.urandom(4), "little") if seed is None else int(checked("seed", seed))


def _chosen_prior(prior: str | None, sampler: str) -> str:
    slices = sampler in SLICE_SAMPLERS
    chosen = prior or ("uniform" if slices else LAYERED)
    if slices if chosen == LAYERED else sampler == "hmc":
        raise InputError(
            named("sampler")
            + f": {sampler!r} cannot sample the {chosen} prior; use "
            + setting("sampler", "auto")
            + " or "
            + setting("prior", "uniform" if slices else LAYERED)
        )
    return chosen


def check_kind(data: object, kind: type[BaseExperiment]) -> None:
    """Refuse what is no experiment, and point one of the other kind to its own function."""
    if isinstance(data, kind):
        return
    is_process, got = kind is ProcessExperiment, type(data).__name__
    remedy = "make one with rhobar.read or Experiment.from_counts"
    if isinstance(data, BaseExperiment):
        remedy = f"pass it to rhobar.estimate{'' if is_process else '_process'}"
    elif is_process:
        remedy = "make one with rhobar.read_process or ProcessExperiment.from_counts"
    expected = "a ProcessExperiment" if is_process else "an Experiment"
    raise InputError(f"data: expected {expected}, got {got}; {remedy}")


def _check_for_process(values: dict[str, Any], data: BaseExperiment) -> None:
    if not isinstance(data, ProcessExperiment):
        if values.pop("lossy", False):
            raise InputError(named("lossy") + " is for a process, and these are a state's counts")
    elif values["prior"] not in (None, *_CHANNEL_PRIORS):
        raise refusal("prior", "'layered' or 'uniform' for a process", values["prior"])


def choose(data: BaseExperiment, arguments: Mapping[str, Any]) -> tuple[Options, Resources]:
    """Check some of the options, and fill in the rest to suit the data."""
    check_kind(data, BaseExperiment)
    values = {name: checked(name, value) for name, value in {**vars(DEFAULT), **arguments}.items()}
    _check_for_process(values, data)
    lossy = values.get("lossy", False)
    faults = [fault_named(name) for name in named_sizes(values["imperfections"])]
    if (
        any(each.needs_singles for each in faults)
        and values["efficiencies"] is None
        and data.one_detector
    ):
        values["efficiencies"] = "shared" if data.has_all_orders and values["use_singles"] else None
    efficiencies = chosen_efficiencies(
        values["efficiencies"], values["use_singles"] and not lossy, data
    )
    if values["efficiency_errors"] is not None:
        values["efficiency_errors"] = chosen_errors(values["efficiency_errors"], efficiencies, data)
    values["efficiencies"] = efficiencies
    shows_loss = lossy and not has_fixed_totals(data)
    is_steady = data.one_detector or shows_loss or any(each.needs_steady_source for each in faults)
    values["source"] = values["source"] or ("constant" if is_steady else "per-setting")
    values["prior"] = _chosen_prior(values["prior"], values["sampler"])
    is_large = factors_of(data).dimension > LARGEST_IN_FULL
    values["ess"] = values["ess"] or (200.0 if is_large else 1000.0)
    values["seed"] = chosen_seed(values["seed"])
    resources = Resources(**{each.name: values.pop(each.name) for each in fields(Resources)})
    kind = ProcessOptions if isinstance(data, ProcessExperiment) else Options
    return kind(**values), resources


def is_lossy(options: Options) -> bool:
    return isinstance(options, ProcessOptions) and options.lossy


def preserves_trace(options: Options) -> bool:
    return isinstance(options, ProcessOptions) and not options.lossy


def searches(options: Options) -> bool:
    """Whether the options leave it to the counts to add terms."""
    chose = options.efficiencies == "per-setting" or options.noise == "excess"
    return options.imperfections == AUTO and not chose and options.sampler not in SLICE_SAMPLERS


def all_directions(data: BaseExperiment, options: Options) -> int:
    dimension = factors_of(data).dimension
    return dimension**2 - (dimension if preserves_trace(options) else 1)
