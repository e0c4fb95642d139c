"""The options as a run used them, and what they imply."""

from dataclasses import dataclass
from typing import Any

from rhobar.experiment import BaseExperiment
from rhobar.experiment.process import factors_of
from rhobar.options.imperfections import AUTO, NONE
from rhobar.options.table import APPARATUS, SLICE_SAMPLERS, Request


@dataclass(frozen=True)
class Options:
    """The arguments of `rhobar.estimate` that determine its draws, with defaults filled in.

    They are plain values, and ``estimate(post.data, **dataclasses.asdict(post.options))`` repeats
    a run.
    """

    # A default here is what a saved run that lacks the option was made with.
    efficiencies: str | list[Any]
    efficiency_errors: list[float] | None
    use_singles: bool
    use_dark: bool
    source: str
    prior: str = "uniform"
    pair_prior: str = "scale-invariant"
    noise: str = "shot"
    sampler: str = "auto"
    chains: int = 4
    draws: int | None = None
    ess: float = 1000
    max_seconds: float | None = None
    burn_in_tolerance: float = 0.5
    seed: int = 0
    checks: bool = True
    imperfections: str | list[str] | dict[str, float | None] = NONE
    angle_error: float | None = None
    retardance_error: float | None = None


@dataclass(frozen=True)
class ProcessOptions(Options):
    """The `Options` of `rhobar.estimate_process`, which has one more."""

    lossy: bool = False


def apparatus_of(options: Options) -> Request:
    """Asks for the same apparatus, and leaves the rest to the defaults."""
    return Request(**{name: getattr(options, name) for name in APPARATUS}, lossy=is_lossy(options))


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
