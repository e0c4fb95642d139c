"""The one table of the options of `estimate`: each one's default, check and help."""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import partial
from numbers import Real
from types import SimpleNamespace
from typing import Any

from rhobar import _core
from rhobar.arguments import choice, flag, positive, refusal, whole
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.experiment.process import factors_of, has_fixed_totals
from rhobar.inference.efficiencies import MODES, chosen_efficiencies, chosen_errors
from rhobar.inference.imperfection_kinds import (
    AUTO,
    KINDS,
    NONE,
    checked_imperfections,
    named_sizes,
)
from rhobar.messages import named, setting
from rhobar.units import in_units

PRIORS = tuple(each.name for each in _core.inner_loop.priors())
LAYERED = "layered"
LARGEST_IN_FULL = 128  # above this dimension, memory allows only a thousand draws or so
SLICE_SAMPLERS = ("slice", "sweep", "ridge")
_CHANNEL_PRIORS = (LAYERED, "uniform")
_AS_DEFAULT: Any = object()


@dataclass(frozen=True)
class Option:
    """`check` takes the name and a value. Where the default is None, None is not checked."""

    default: Any
    check: Callable[[str, Any], Any]
    help: str
    metavar: str
    choices: Collection[str]
    is_of_model: bool


def _option(
    default: Any,
    check: Callable[[str, Any], Any] | Collection[str],
    text: str,
    *,
    metavar: str = "N",
    model: bool = False,
    unrecorded: Any = _AS_DEFAULT,
) -> Any:
    """A row of the table. `unrecorded` is what a saved run that lacks the option was made with."""
    choices: Collection[str] = ()
    if not callable(check):
        choices, check = check, partial(choice, allowed=check)
    row = Option(default, check, text.format(default=default), metavar, choices, model)
    return field(
        default=default if unrecorded is _AS_DEFAULT else unrecorded, metadata={"row": row}
    )


def _mode_or_values(name: str, value: Any) -> Any:
    return choice(name, value, MODES) if isinstance(value, str) else value


def _degrees(name: str, value: Any) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and (value == 0 or 1e-9 <= value <= 10)):
        raise refusal(name, "degrees, from 0 to 10", value)
    return float(value)


def _between(least: int, most: int) -> Callable[[str, Any], int]:
    return partial(whole, least=least, most=most)


@dataclass(frozen=True)
class Options:
    """The arguments of `rhobar.estimate` that determine its draws, with defaults filled in.

    They are plain values, and ``estimate(post.data, **dataclasses.asdict(post.options))`` repeats
    a run.
    """

    efficiencies: str | list[Any] = _option(
        None,
        _mode_or_values,
        "shared (default with singles), per-setting, equal, or known values as A0,A1,B0,B1",
        metavar="MODE|VALUES",
        model=True,
        unrecorded=MISSING,
    )
    efficiency_errors: list[float] | None = _option(
        None,
        lambda _, values: values,
        "error bars of known efficiencies",
        metavar="VALUES",
        model=True,
        unrecorded=MISSING,
    )
    use_singles: bool = _option(
        True, flag, "fit the singles too (default)", model=True, unrecorded=MISSING
    )
    use_dark: bool = _option(
        True, flag, "model the dark counts (default)", model=True, unrecorded=MISSING
    )
    source: str = _option(
        None,
        ("per-setting", "constant"),
        "a free pair rate in each setting, or one in all",
        model=True,
        unrecorded=MISSING,
    )
    prior: str = _option(
        None,
        PRIORS,
        "default layered, or uniform with a slice sampler; uniform is the paper's",
        model=True,
        unrecorded="uniform",
    )
    pair_prior: str = _option(
        "scale-invariant",
        ("scale-invariant", "flat"),
        "on the number of pairs; default {default}",
        model=True,
    )
    noise: str = _option(
        "shot", ("shot", "excess"), "excess widens the error bars to match a misfit", model=True
    )
    sampler: str = _option(
        "auto", tuple(_core.kernels.Sampler.__members__), "default {default}; sweep is the paper's"
    )
    chains: int = _option(4, _between(1, 256), "default {default}")
    draws: int | None = _option(
        None, _between(4, 10**9), "draws per chain; by default, as many as convergence needs"
    )
    ess: float = _option(
        None,
        partial(positive, most=1e9),
        "the effective sample size needed; default 1000, or 200 above dimension 128",
        unrecorded=1000,
    )
    max_seconds: float | None = _option(
        None, positive, "the time limit for each file", metavar="SECONDS"
    )
    burn_in_tolerance: float = _option(
        0.5, positive, "the slice sampler's burn-in rule; default {default}", metavar="M"
    )
    seed: int = _option(
        None,
        _between(0, 2**64 - 1),
        "repeats a run; by default a fresh one is drawn and shown",
        unrecorded=0,
    )
    checks: bool = _option(True, flag, "check the model's fit and the prior's influence (default)")
    imperfections: str | list[str] | dict[str, float | None] = _option(
        AUTO,
        checked_imperfections,
        f"auto (default), none, or some of {', '.join(KINDS)}; drift=0.02 gives a known size",
        metavar="TERMS",
        model=True,
        unrecorded=NONE,
    )
    angle_error: float | None = _option(
        None,
        _degrees,
        "one standard deviation of each plate's angle",
        metavar="DEGREES",
        model=True,
    )
    retardance_error: float | None = _option(
        None, _degrees, "likewise of each plate's retardance", metavar="DEGREES", model=True
    )


@dataclass(frozen=True)
class ProcessOptions(Options):
    """The `Options` of `rhobar.estimate_process`, which has one more."""

    lossy: bool = _option(
        False, flag, "the process may lose some inputs more often than others", model=True
    )


@dataclass(frozen=True)
class Resources:
    """The arguments of `rhobar.estimate` that leave its draws as they are."""

    threads: int | None = _option(None, _between(1, 2**16), "default all cores")
    progress: bool | None = _option(None, flag, "show a bar; default in a terminal")


OPTIONS: dict[str, Option] = {
    each.name: each.metadata["row"] for each in (*fields(Options), *fields(Resources))
}
LOSSY: Option = fields(ProcessOptions)[-1].metadata["row"]
DEFAULT = SimpleNamespace(**{name: row.default for name, row in OPTIONS.items()})
APPARATUS = [name for name, row in OPTIONS.items() if row.is_of_model and "prior" not in name]


def of_apparatus(options: Mapping[str, Any], user: str) -> Mapping[str, Any]:
    """Refuses any option that does not describe the apparatus. `user` names what takes them."""
    for name in sorted(options.keys() - {*APPARATUS, "lossy"}):
        raise InputError(
            named(name) + f": not an option of {user}; they are {', '.join(APPARATUS)}"
        )
    return options


def is_lossy(options: Options) -> bool:
    return isinstance(options, ProcessOptions) and options.lossy


def preserves_trace(options: Options) -> bool:
    return isinstance(options, ProcessOptions) and not options.lossy


def apparatus_of(options: Options) -> dict[str, Any]:
    """As arguments."""
    names = [*APPARATUS, *["lossy"] * isinstance(options, ProcessOptions)]
    return {name: getattr(options, name) for name in names}


def checked(name: str, value: Any) -> Any:
    """One option's value, as far as it can be checked without the data."""
    row = LOSSY if name == "lossy" else OPTIONS.get(name)
    if row is None:
        raise InputError(named(name) + f": not an option; the options are {', '.join(OPTIONS)}")
    return None if value is None and row.default is None else row.check(name, in_units(name, value))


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
    terms = named_sizes(values["imperfections"])
    if (
        terms.keys() & {"unpaired", "pairing"}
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
    is_steady = data.one_detector or shows_loss or terms.keys() & {"brightness", "drift"}
    values["source"] = values["source"] or ("constant" if is_steady else "per-setting")
    values["prior"] = _chosen_prior(values["prior"], values["sampler"])
    is_large = factors_of(data).dimension > LARGEST_IN_FULL
    values["ess"] = values["ess"] or (200.0 if is_large else 1000.0)
    values["seed"] = chosen_seed(values["seed"])
    resources = Resources(**{each.name: values.pop(each.name) for each in fields(Resources)})
    kind = ProcessOptions if isinstance(data, ProcessExperiment) else Options
    return kind(**values), resources
