"""The one table of the options of `estimate`: each one's default, check and help."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from rhobar import _core
from rhobar.arguments import choice, flag, positive, refusal, whole
from rhobar.errors import InputError
from rhobar.faults import NAMEABLE
from rhobar.messages import named
from rhobar.options.efficiencies import MODES
from rhobar.options.imperfections import AUTO, checked_imperfections
from rhobar.units import in_units

PRIORS = tuple(each.name for each in _core.inner_loop.priors())
LAYERED = "layered"
LARGEST_IN_FULL = 128  # above this dimension, memory allows only a thousand draws or so
SLICE_SAMPLERS = ("slice", "sweep", "ridge")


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
) -> Any:
    """A row of the table."""
    choices: Collection[str] = ()
    if not callable(check):
        choices, check = check, partial(choice, allowed=check)
    row = Option(default, check, text.format(default=default), metavar, choices, model)
    return field(default=default, metadata={"row": row})


def _mode_or_values(name: str, value: Any) -> Any:
    return choice(name, value, MODES) if isinstance(value, str) else value


def _degrees(name: str, value: Any) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and (value == 0 or 1e-9 <= value <= 10)):
        raise refusal(name, "degrees, from 0 to 10", value)
    return float(value)


def _between(least: int, most: int) -> Callable[[str, Any], int]:
    return partial(whole, least=least, most=most)


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """What the caller asked for, with None where the default depends on the data.

    Making one checks each value, as far as that can be done without the data.
    """

    efficiencies: str | ArrayLike | Mapping[str, float] | None = _option(
        None,
        _mode_or_values,
        "shared (default with singles), per-setting, equal, or known values as A0,A1,B0,B1",
        metavar="MODE|VALUES",
        model=True,
    )
    efficiency_errors: ArrayLike | Mapping[str, float] | None = _option(
        None,
        lambda _, values: values,
        "error bars of known efficiencies",
        metavar="VALUES",
        model=True,
    )
    use_singles: bool = _option(True, flag, "fit the singles too (default)", model=True)
    use_dark: bool = _option(True, flag, "model the dark counts (default)", model=True)
    source: str | None = _option(
        None,
        ("per-setting", "constant"),
        "a free pair rate in each setting, or one in all",
        model=True,
    )
    prior: str | None = _option(
        None,
        PRIORS,
        "default layered, or uniform with a slice sampler; uniform is the paper's",
        model=True,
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
    ess: float | None = _option(
        None,
        partial(positive, most=1e9),
        "the effective sample size needed; default 1000, or 200 above dimension 128",
    )
    max_seconds: float | None = _option(
        None, positive, "the time limit for each file", metavar="SECONDS"
    )
    burn_in_tolerance: float = _option(
        0.5, positive, "the slice sampler's burn-in rule; default {default}", metavar="M"
    )
    seed: int | None = _option(
        None, _between(0, 2**64 - 1), "repeats a run; by default a fresh one is drawn and shown"
    )
    checks: bool = _option(True, flag, "check the model's fit and the prior's influence (default)")
    imperfections: str | Collection[str] | Mapping[str, float | None] = _option(
        AUTO,
        checked_imperfections,
        f"auto (default), none, or some of {', '.join(NAMEABLE)}; drift=0.02 gives a known size",
        metavar="TERMS",
        model=True,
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
    threads: int | None = _option(None, _between(1, 2**16), "default all cores")
    progress: bool | None = _option(None, flag, "show a bar; default in a terminal")
    lossy: bool = _option(
        False, flag, "the process may lose some inputs more often than others", model=True
    )

    def __post_init__(self) -> None:
        for name in _ROWS:
            object.__setattr__(self, name, checked(name, getattr(self, name)))

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Request":
        """From keywords, among which may be some that are no option."""
        for name in (each for each in arguments if each not in _ROWS):
            raise InputError(named(name) + f": not an option; the options are {', '.join(OPTIONS)}")
        return cls(**arguments)

    @classmethod
    def of_apparatus(cls, arguments: Mapping[str, Any], user: str) -> "Request":
        """Refuses any option that does not describe the apparatus. `user` names what takes them."""
        for name in sorted(arguments.keys() - {*APPARATUS, "lossy"}):
            raise InputError(
                named(name) + f": not an option of {user}; they are {', '.join(APPARATUS)}"
            )
        return cls(**arguments)


def checked(name: str, value: Any) -> Any:
    """One option's value, as far as it can be checked without the data."""
    row = _ROWS[name]
    return None if value is None and row.default is None else row.check(name, in_units(name, value))


_ROWS: dict[str, Option] = {each.name: each.metadata["row"] for each in fields(Request)}
LOSSY = _ROWS["lossy"]
OPTIONS = {name: row for name, row in _ROWS.items() if row is not LOSSY}
APPARATUS = [name for name, row in OPTIONS.items() if row.is_of_model and "prior" not in name]
DEFAULT = Request()
