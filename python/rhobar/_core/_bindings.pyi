# The interface of cpp/bindings, whose files explain it.

from collections.abc import Callable, Sequence
from enum import Enum

from rhobar.array_types import ComplexArray, FloatArray, IntArray

has_openmp: bool
largest_ridge: int
misfit_p_value: float

# The members of each are named as the options spell them.
class Efficiencies(Enum): ...  # type: ignore[misc]
class Optimizer(Enum): ...  # type: ignore[misc]
class Reach(Enum): ...  # type: ignore[misc]
class Scope(Enum): ...  # type: ignore[misc]
class Sampler(Enum): ...  # type: ignore[misc]

class PriorTraits:
    name: str

class FaultKind:
    name: str
    typical: float
    largest: float
    scales_rate: bool
    def needs_singles(self) -> bool: ...
    def needs_steady_source(self) -> bool: ...
    def is_of_one_count(self) -> bool: ...

class Level:
    def __init__(self, capsule: object, /) -> None: ...
    def priors(self) -> list[PriorTraits]: ...
    def fault_kinds(self) -> list[FaultKind]: ...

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

class StatedTurns:
    def __init__(self, name: str, matrix: FloatArray, frame: FloatArray, /) -> None: ...

class Fault:
    name: str
    size: float
    places: list[int]
    room: float
    is_weighed: bool
    def __init__(
        self, name: str, size: float, places: Sequence[int], room: float, is_weighed: bool, /
    ) -> None: ...

class Block:
    name: str
    shape: list[int]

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
        may_change_prior: bool,
        weighs_faults: bool,
        checks: bool,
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

class Cause:
    name: str
    probability: float
    size: float
    spread: float
    size_taken: float
    places: list[int]
    share_of_row: float
    is_too_large: bool

class Goodness:
    deviance: float
    degrees_of_freedom: int
    p_value: float
    is_too_good: bool
    def tables(self) -> tuple[FloatArray, FloatArray]: ...

class Candidate:
    faults: list[Fault]
    log_prior: float
    log_evidence: float
    fit: Goodness
    def rho(self) -> ComplexArray: ...

class Weighed:
    reach: Reach
    causes: list[Cause]
    faults: list[Fault]
    scatter: float
    log_total: float
    candidates: list[Candidate]
    chosen: Candidate | None

class Analysed:
    draws: Draws
    faults: list[Fault]
    scatter: float
    causes: list[Cause]
    reach: Reach
    outputs: list[Output]
    shift: float
    resolution: float
    is_settled: bool
    is_interrupted: bool
    fit: Goodness | None
    ideal_fit: Goodness | None
    own_states: ComplexArray | None
    other_states: ComplexArray | None
    ideal_states: ComplexArray | None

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
        imperfections: Sequence[StatedTurns],
        efficiencies: Efficiencies,
        known_efficiencies: FloatArray,
        calibration_mean: FloatArray,
        calibration_deviation: FloatArray,
        constant_source: bool,
        flat_pair_prior: bool,
        excess_noise: bool,
        prior: str,
        preserves_trace: bool,
        faults: Sequence[Fault],
        scatter: float,
    ) -> None: ...
    def prior(self) -> PriorTraits: ...
    def parameters(self) -> int: ...
    def blocks(self) -> list[Block]: ...
    def start(self) -> FloatArray: ...
    def has_relative_efficiencies(self) -> bool: ...
    def groups(self) -> list[int]: ...
    def can_weigh(self) -> bool: ...
    def largest_scatter(self) -> float: ...
    def outputs(self, unknowns: FloatArray, /) -> list[Output]: ...
    def evaluate(self, x: FloatArray, basis: ComplexArray, knees: FloatArray, /) -> Evaluation: ...
    def predict(
        self, states: ComplexArray, unknowns: FloatArray, by_pattern: bool, threads: int
    ) -> Predictions: ...
    def reported(self, state: ComplexArray, unknowns: FloatArray, /) -> ComplexArray: ...
    def mean_slopes(self, state: ComplexArray, unknowns: FloatArray, /) -> FloatArray: ...
    def weigh(self, scope: Scope, max_seconds: float, lists: bool) -> Weighed: ...
    def analyse(
        self, options: RunOptions, progress: Callable[[bool, int, int, bool], None] | None, /
    ) -> Analysed: ...
    def maximise(
        self, optimizer: Optimizer, tolerance: float, most_iterations: int, max_seconds: float
    ) -> Fit: ...

class Measure:
    # A static method makes each kind, under its name in the core.
    def tangent(self, state: ComplexArray, /) -> tuple[float, ComplexArray]: ...

class Quoter:
    def __init__(self, model: Model, /) -> None: ...
    def quote(
        self, measure: Measure, /
    ) -> tuple[float, list[tuple[str, FloatArray, float]], float] | None: ...
    def untested(self, measure: Measure, /) -> list[tuple[str, FloatArray, float]]: ...
    def blocks(self) -> list[Block]: ...
    def means_at(self, state: ComplexArray, /) -> FloatArray: ...
    def influence(
        self,
        observable: ComplexArray,
        means: FloatArray,
        longer: FloatArray,
        repeats: FloatArray,
        /,
    ) -> tuple[FloatArray, FloatArray, float] | None: ...

def supports(level: str, /) -> bool: ...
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
def chance_above(value: float, mean: float, variance: float, /) -> float: ...
def least_squares(
    level: Level,
    parties: Sequence[Party],
    choices: IntArray,
    values: FloatArray,
    is_unique: bool,
    most_steps: int,
    /,
) -> tuple[ComplexArray, bool]: ...
def diagnose(draws: FloatArray, threads: int, /) -> FloatArray: ...
