# The interface of cpp/bindings, whose files explain it.

from collections.abc import Callable, Sequence
from enum import Enum

from rhobar.array_types import ComplexArray, FloatArray, IntArray

has_openmp: bool
largest_ridge: int
size_freedom: float

# The members of each are named as the options spell them.
class Efficiencies(Enum): ...  # type: ignore[misc]
class Flaw(Enum): ...  # type: ignore[misc]
class Optimizer(Enum): ...  # type: ignore[misc]
class Sampler(Enum): ...  # type: ignore[misc]

class PriorTraits:
    name: str

class Level:
    def __init__(self, capsule: object, /) -> None: ...
    def priors(self) -> list[PriorTraits]: ...

class Party:
    def __init__(self, effects: ComplexArray, detectors: int) -> None: ...

class DarkRun:
    def __init__(
        self, patterns: Sequence[int], counts: FloatArray, exposure: FloatArray, seconds: float
    ) -> None: ...

class DelayedCounts:
    def __init__(self, patterns: Sequence[int], counts: FloatArray, /) -> None: ...

class Confusion:
    def __init__(self, values: FloatArray, is_counted: bool, stride: int, /) -> None: ...

class Imperfection:
    def __init__(
        self,
        name: str,
        flaw: Flaw,
        size: float,
        typical_size: float,
        matrix: FloatArray,
        /,
    ) -> None: ...

class Block:
    name: str
    shape: list[int]
    def is_bounded(self) -> bool: ...

class Output:
    name: str
    title: str
    unit: str
    note: str
    def axes(self) -> list[str]: ...
    def values(self) -> FloatArray: ...

class Evaluation:
    log_density: float
    gradient: FloatArray
    state: ComplexArray
    inverse: FloatArray

class Predictions:
    log_likelihood: FloatArray
    detected: FloatArray
    shares: FloatArray | None
    signals: FloatArray | None
    backgrounds: FloatArray | None
    scatter: FloatArray | None

class RunOptions:
    def __init__(
        self,
        *,
        sampler: Sampler,
        chains: int,
        seed: int,
        threads: int,
        draws: int,
        ess: float,
        rhat: float,
        most_stored: int,
        max_seconds: float,
        max_warmup_seconds: float,
        burn_in_tolerance: float,
        may_give_up: bool,
        may_change_prior: bool = False,
    ) -> None: ...

class Attempt:
    prior: str
    sampler: Sampler
    outcome: str
    evaluations: int
    seconds: float

class Draws:
    states: ComplexArray
    unknowns: FloatArray
    sampler: Sampler
    converged: bool
    diverged: bool
    stalled: bool
    interrupted: bool
    rhat: float
    ess_bulk: float
    ess_tail: float
    warmup_seconds: float
    sampling_seconds: float
    divergences: int
    evaluations: int
    thinning: int
    prior: str
    attempts: list[Attempt]

class Fit:
    log_likelihood: float
    optimality: float
    iterations: int
    converged: bool
    def rho(self) -> ComplexArray: ...
    def unknowns(self) -> FloatArray: ...

class Model:
    def __init__(
        self,
        level: Level,
        *,
        parties: Sequence[Party],
        choices: IntArray,
        records_loss: bool,
        counts: FloatArray,
        weights: FloatArray,
        background: FloatArray,
        dark: DarkRun,
        delayed: DelayedCounts,
        confusions: Sequence[Confusion],
        imperfections: Sequence[Imperfection],
        efficiencies: Efficiencies,
        known_efficiencies: FloatArray,
        calibration_mean: FloatArray,
        calibration_deviation: FloatArray,
        constant_source: bool,
        flat_pair_prior: bool,
        excess_noise: bool,
        prior: str,
        preserves_trace: bool = ...,
    ) -> None: ...
    def with_prior(self, name: str, /) -> Model: ...
    def prior(self) -> PriorTraits: ...
    def parameters(self) -> int: ...
    def blocks(self) -> list[Block]: ...
    def start(self) -> FloatArray: ...
    def has_relative_efficiencies(self) -> bool: ...
    def tells_repeats_apart(self) -> bool: ...
    def outputs(self, unknowns: FloatArray, /) -> list[Output]: ...
    def evaluate(self, x: FloatArray, basis: ComplexArray, knees: FloatArray, /) -> Evaluation: ...
    def predict(
        self, states: ComplexArray, unknowns: FloatArray, by_pattern: bool, threads: int
    ) -> Predictions: ...
    def sample(
        self, options: RunOptions, progress: Callable[[bool, int, int], None] | None, /
    ) -> Draws: ...
    def maximise(
        self, optimizer: Optimizer, tolerance: float, most_iterations: int, max_seconds: float
    ) -> Fit: ...

class Response:
    def __init__(self, model: Model, /) -> None: ...
    def means(
        self, states: ComplexArray, unknowns: FloatArray, /
    ) -> tuple[FloatArray, FloatArray | None]: ...
    def pull_back(
        self,
        state: ComplexArray,
        unknowns: FloatArray,
        by_share: FloatArray,
        by_background: FloatArray,
        /,
    ) -> tuple[ComplexArray, FloatArray]: ...
    def log_prior(self, unknowns: FloatArray, /) -> tuple[float, FloatArray]: ...

def supports(level: str, /) -> bool: ...
def default_threads() -> int: ...
def asymmetry(matrices: ComplexArray, /) -> float: ...
def eigenvalues(matrices: ComplexArray, /) -> FloatArray: ...
def pack_states(states: ComplexArray, /) -> FloatArray: ...
def packed_part(place: int, dimension: int, /) -> tuple[int, int, bool]: ...
def angles_of(states: ComplexArray, /) -> FloatArray: ...
def hyperspherical_state(angles: FloatArray, dimension: int, /) -> tuple[ComplexArray, float]: ...
def trace_preserving(states: ComplexArray, /) -> ComplexArray: ...
def cumulant_state(
    x: FloatArray, dimensions: Sequence[int], /
) -> tuple[ComplexArray, bool, FloatArray]: ...
def deviances(
    counts: FloatArray, means: FloatArray, scatter: FloatArray | None, /
) -> FloatArray: ...
def variances(means: FloatArray, scatter: float | None, /) -> FloatArray: ...
def diagnose(draws: FloatArray, threads: int, /) -> FloatArray: ...
