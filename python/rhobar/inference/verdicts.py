"""The three verdicts on a posterior: convergence, the model's fit, and the prior's influence."""

from dataclasses import dataclass

from rhobar.array_types import ComplexArray, FloatArray

MISFIT_P_VALUE = 0.005


@dataclass(frozen=True)
class Diagnostics:
    """How well the chains mixed. Each figure is the worst over all parameters.

    Attributes
    ----------
    converged : bool
        R-hat < 1.01, both effective sample sizes reached, and at most 0.5% divergences.
    rhat, ess_bulk, ess_tail : float
        Rank-normalised split R-hat and effective sample sizes; NaN if a chain never moved.
    divergences : int
        Trajectories of NUTS that the integrator could not follow.
    diverged, interrupted : bool
        Whether there were too many of those, and whether Ctrl-C ended the run.
    sampler : str
        The one that made the draws.
    evaluations : int
        Of the density or its gradient, after warm-up.
    thinning : int
        One step in this many was kept.
    warmup_seconds, sampling_seconds : float
        The time before the draws, and the time that the chains took to make them.
    """

    converged: bool
    rhat: float
    ess_bulk: float
    ess_tail: float
    divergences: int
    diverged: bool
    interrupted: bool
    sampler: str
    evaluations: int
    thinning: int
    warmup_seconds: float
    sampling_seconds: float


@dataclass(frozen=True, eq=False)
class FitCheck:
    """Whether the counts look like ones that the model would give.

    Attributes
    ----------
    p_value : float
        How often replicas of the data fit as badly as the data do.
    deviance : float
        The sum of the squared residuals.
    counts, expected, residuals : (settings, patterns) ndarray
        Each count, its posterior mean, and the signed root of its deviance, which is about
        standard normal where counts are high.
    patterns : tuple of str
        The columns. "A0 alone" is the singles of A0 less its coincidences.
    """

    p_value: float
    deviance: float
    counts: FloatArray
    expected: FloatArray
    residuals: FloatArray
    patterns: tuple[str, ...]

    @property
    def ok(self) -> bool:
        """Whether `p_value` is at least 0.005."""
        return self.p_value >= MISFIT_P_VALUE


@dataclass(frozen=True, eq=False)
class PriorCheck:
    """What another prior makes of the same data.

    Attributes
    ----------
    prior : str
        The other prior.
    shift : float
        How far it moves the fidelity or the purity, in this posterior's standard deviations.
    draws : (chains, draws, d, d) ndarray or None
        A short run under it, unless reweighting already showed the shift to be small.
    settled : bool
        False if that run's chains still disagreed when it ended.
    """

    prior: str
    shift: float
    draws: ComplexArray | None
    settled: bool


def is_sensitive(check: PriorCheck | None) -> bool:
    """Whether the other prior moves the fidelity or the purity by over a standard deviation."""
    return check is not None and check.shift > 1
