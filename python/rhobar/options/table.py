"""The one table of the options of `estimate`: each one's default, check and help."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import partial
from numbers import Real
from types import SimpleNamespace
from typing import Any

from rhobar import _core
from rhobar.arguments import choice, flag, positive, refusal, whole
from rhobar.errors import InputError
from rhobar.faults import FAULTS
from rhobar.messages import named
from rhobar.options.efficiencies import MODES
from rhobar.options.imperfections import AUTO, NONE, checked_imperfections
from rhobar.units import in_units

PRIORS = tuple(each.name for each in _core.inner_loop.priors())
LAYERED = "layered"
LARGEST_IN_FULL = 128  # above this dimension, memory allows only a thousand draws or so
SLICE_SAMPLERS = ("slice", "sweep", "ridge")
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
        f"auto (default), none, or some of {', '.join(FAULTS)}; drift=0.02 gives a known size",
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
