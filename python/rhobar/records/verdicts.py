"""The three verdicts on a posterior: convergence, the model's fit, and the prior's influence."""

from dataclasses import dataclass

from rhobar._core import kernels
from rhobar.array_types import ComplexArray, FloatArray

MISFIT_P_VALUE = kernels.misfit_p_value
COARSEST_RESOLUTION = 0.1
NO_PRIOR = "none"


@dataclass(frozen=True)
class Attempt:
    """One run of the chains towards the result.

    Attributes
    ----------
    prior, sampler : str
    outcome : str
        "finished", "stalled", "diverged" or "interrupted".
    evaluations : int
        Of the density or its gradient.
    seconds : float
        Both figures include the warm-up, and are 0 where an older file did not record them.
    """

    prior: str
    sampler: str
    outcome: str
    evaluations: int
    seconds: float


@dataclass(frozen=True)
class Diagnostics:
    """How well the chains mixed. Each figure is the worst over all parameters.

    Attributes
    ----------
    converged : bool
        R-hat < 1.01 (1.05 above dimension 128), both effective sample sizes reached, and at most
        0.5% divergences.
    rhat, ess_bulk, ess_tail : float
        Rank-normalised split R-hat and effective sample sizes; NaN if a chain never moved.
    divergences : int
        Trajectories that the integrator could not follow.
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
    attempts : tuple of Attempt
        Each run of the chains, with its `prior`, `sampler`, `outcome`, `evaluations` and `seconds`.
        The last made the draws. Older files have none, unless their prior was changed.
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
    attempts: tuple[Attempt, ...] = ()

    @property
    def prior_changed(self) -> bool:
        """Whether the draws were made under another prior than the one that was tried first."""
        return bool(self.attempts) and self.attempts[0].prior != self.attempts[-1].prior


@dataclass(frozen=True, eq=False)
class FitCheck:
    """Whether the counts look like ones that the model would give.

    Attributes
    ----------
    p_value : float
        How often noise alone gives so large a deviance. With large counts it is the tail of χ².
    deviance : float
        That of the best fit, which is the sum of the squared residuals. If repeated rows fail only
        in their sums, it is that of the sums.
    counts, expected, residuals : (settings, patterns) ndarray
        Each count, its mean in the best fit, and the signed root of its deviance, which is about
        standard normal where counts are high.
    patterns : tuple of str
        The columns. "A0 alone" is the singles of A0 less its coincidences.
    degrees_of_freedom : int or None
        The counts less the unknowns that they fix, which is the deviance that noise gives on
        average. It is 0 if the settings have no redundancy, and None in files from before it was
        counted.
    too_large : tuple of str
        Each imperfection that the fit needs and that is too large to be real.
    slips : tuple of str
        A clerical slip that explains the counts far better, with any that they cannot tell from it.
        The last may be one wrong count, which the result then sets aside.
    uneven_loss : float
        For a process that was taken to preserve the trace, how much more of one input than of
        another it seems to lose, as a share. It is 0 unless the counts show that clearly.
    too_good : bool
        Whether the counts scatter far less than shot noise, as averages and copies do.
    """

    p_value: float
    deviance: float
    counts: FloatArray
    expected: FloatArray
    residuals: FloatArray
    patterns: tuple[str, ...]
    degrees_of_freedom: int | None = None
    too_large: tuple[str, ...] = ()
    slips: tuple[str, ...] = ()
    uneven_loss: float = 0.0
    too_good: bool = False

    @property
    def ok(self) -> bool:
        """Whether `p_value` is at least 0.005, and none of the last four fields objects."""
        return self.p_value >= MISFIT_P_VALUE and not (
            self.too_large or self.slips or self.uneven_loss or self.too_good
        )

    @property
    def testable(self) -> bool:
        """False if any counts that a physical state could give would fit."""
        return self.degrees_of_freedom != 0


@dataclass(frozen=True, eq=False)
class IdealModel:
    """What the model gives without the imperfections, plate errors and scatter that were added.

    Attributes
    ----------
    deviance : float
        Of its best fit.
    degrees_of_freedom : int
    draws : (chains, draws, d, d) ndarray
        A short run of it.
    """

    deviance: float
    degrees_of_freedom: int
    draws: ComplexArray


@dataclass(frozen=True, eq=False)
class PriorCheck:
    """Whether the counts, and not the prior, decide the answer.

    Attributes
    ----------
    prior : str
        What the posterior was compared with: another prior, or "none" for an unbiased estimate.
    shift : float
        How far that moves the fidelity or the purity, in this posterior's standard deviations.
        For an unbiased estimate it is the part that the estimate's own noise does not explain.
    draws : (chains, draws, d, d) ndarray or None
        A short run under the other prior, if there is one.
    settled : bool
        False if that run's chains still disagreed when it ended.
    resolution : float
        How well the counts alone fix the overlap of ρ with the mean state, as a share of its range.
        It is infinite for incomplete data, and 0 in files from before it was measured.
    """

    prior: str
    shift: float
    draws: ComplexArray | None
    settled: bool
    resolution: float = 0.0


def is_sensitive(check: PriorCheck | None) -> bool:
    """Whether the prior moves the answer by over a standard deviation, or counts are too few."""
    return check is not None and (check.shift > 1 or is_coarse(check))


def is_coarse(check: PriorCheck | None) -> bool:
    """Whether the counts are too few to fix the state."""
    return check is not None and check.resolution > COARSEST_RESOLUTION
