"""Fills in the options whose defaults depend on the data."""

import os
from dataclasses import fields
from typing import Any

from rhobar.arguments import refusal
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.experiment.process import factors_of, has_fixed_totals
from rhobar.faults import KINDS
from rhobar.messages import named, setting
from rhobar.options.chosen import Options, ProcessOptions
from rhobar.options.efficiencies import chosen_efficiencies, chosen_errors
from rhobar.options.imperfections import named_sizes
from rhobar.options.table import (
    LARGEST_IN_FULL,
    LAYERED,
    SLICE_SAMPLERS,
    Request,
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


def choose(data: BaseExperiment, request: Request) -> Options:
    """Fill in what the request leaves open, to suit the data."""
    check_kind(data, BaseExperiment)
    kind = ProcessOptions if isinstance(data, ProcessExperiment) else Options
    if kind is Options and request.lossy:
        raise InputError(named("lossy") + " is for a process, and these are a state's counts")
    if kind is ProcessOptions and request.prior not in (None, *_CHANNEL_PRIORS):
        raise refusal("prior", "'layered' or 'uniform' for a process", request.prior)
    faults = [KINDS[name] for name in named_sizes(request.imperfections)]
    given, errors = request.efficiencies, request.efficiency_errors
    has_singles = data.has_all_orders and request.use_singles
    if (
        given is None
        and data.one_detector
        and has_singles
        and any(f.needs_singles() for f in faults)
    ):
        given = "shared"
    efficiencies = chosen_efficiencies(given, request.use_singles and not request.lossy, data)
    shows_loss = request.lossy and not has_fixed_totals(data)
    is_steady = (
        data.one_detector or shows_loss or any(each.needs_steady_source() for each in faults)
    )
    is_large = factors_of(data).dimension > LARGEST_IN_FULL
    filled: dict[str, Any] = {
        "efficiencies": efficiencies,
        "efficiency_errors": None if errors is None else chosen_errors(errors, efficiencies, data),
        "source": request.source or ("constant" if is_steady else "per-setting"),
        "prior": _chosen_prior(request.prior, request.sampler),
        "ess": request.ess or (200.0 if is_large else 1000.0),
        "seed": chosen_seed(request.seed),
    }
    return kind(**{each.name: getattr(request, each.name) for each in fields(kind)} | filled)
