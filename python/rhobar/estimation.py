"""`estimate` and `estimate_process`: the Bayesian mean estimate and everything around it."""

import threading
import warnings
from collections.abc import Collection, Mapping
from contextlib import closing, suppress
from typing import Any, cast

from numpy.typing import ArrayLike

from rhobar.experiment import BaseExperiment, Experiment, ProcessExperiment
from rhobar.inference.problem import Problem
from rhobar.inference.sampling import Sampling
from rhobar.options.choosing import check_kind
from rhobar.options.table import DEFAULT, Request
from rhobar.posterior import BasePosterior, Interrupted, Posterior, ProcessPosterior
from rhobar.posterior.assembly import assemble
from rhobar.threads import serial_blas


def estimate(
    data: Experiment,
    *,
    efficiencies: str | ArrayLike | Mapping[str, float] | None = DEFAULT.efficiencies,
    efficiency_errors: ArrayLike | Mapping[str, float] | None = DEFAULT.efficiency_errors,
    use_singles: bool = DEFAULT.use_singles,
    use_dark: bool = DEFAULT.use_dark,
    source: str | None = DEFAULT.source,
    prior: str | None = DEFAULT.prior,
    pair_prior: str = DEFAULT.pair_prior,
    noise: str = DEFAULT.noise,
    sampler: str = DEFAULT.sampler,
    chains: int = DEFAULT.chains,
    draws: int | None = DEFAULT.draws,
    ess: float | None = DEFAULT.ess,
    max_seconds: float | None = DEFAULT.max_seconds,
    burn_in_tolerance: float = DEFAULT.burn_in_tolerance,
    seed: int | None = DEFAULT.seed,
    checks: bool = DEFAULT.checks,
    threads: int | None = DEFAULT.threads,
    progress: bool | None = DEFAULT.progress,
    imperfections: str | Collection[str] | Mapping[str, float | None] = DEFAULT.imperfections,
    angle_error: float | None = DEFAULT.angle_error,
    retardance_error: float | None = DEFAULT.retardance_error,
) -> Posterior:
    """Sample the posterior of the state and the apparatus.

    Parameters
    ----------
    data : Experiment
    efficiencies : {"shared", "per-setting", "equal"} or values, optional
        Unknown and the same in all settings, unknown in each, or all equal, which fits the
        coincidences alone. Without singles, unknown efficiencies are relative. Known values run
        A0, A1, B0, B1, or are a mapping by those names, or one row per setting. The default is the
        experiment's own values, else "shared" if there are singles, else "equal".
    efficiency_errors : float or values, optional
        One standard deviation of each known efficiency.
    use_singles, use_dark : bool
        False leaves the singles, or the dark counts, out of the model.
    source : {"per-setting", "constant"}, optional
        A free pair rate in each setting, or one in all (the default with one detector per party).
    prior : {"layered", "uniform", "bures", "scale-free", "flat-angles", "flat-diagonal"}, optional
        The default is "layered". It is "uniform", the paper's, with a slice sampler or where chains
        under the layered prior stall; ``post.options.prior`` says which was used. The last two
        are the paper's "bad" prior and its single-basis prior.
    pair_prior : {"scale-invariant", "flat"}
        The prior on the number of pairs N. The default is "scale-invariant", which is 1/N.
        "flat" is the paper's, and is refused where the posterior would be improper.
    noise : {"shot", "excess"}
        The default is "shot". "excess" gives each count's mean a relative scatter, whose size is
        inferred.
    sampler : {"auto", "nuts", "slice", "sweep", "ridge", "hmc"}
        The default, "auto", is "hmc" under the layered prior. Under others it tries NUTS and turns
        to a slice sampler if that stalls. "sweep" is the paper's, and "slice" is the same along
        learned directions.
    chains : int
        By default 4.
    draws : int, optional
        Draws a chain. By default, sample until R-hat is small and `ess` is reached.
    ess : float, optional
        The bulk and tail effective sample size needed of every parameter. By default 1000, or 200
        above dimension 128.
    max_seconds : float, optional
        By default 60 up to dimension 8, 300 up to 16 and 1800 above; with `draws`, none. The checks
        can add a little.
    burn_in_tolerance : float
        The paper's m. The burn-in of "slice" and "sweep" ends when the chains' means agree
        within m σ. By default 0.5.
    seed : int, optional
        With one version, platform and kernel level, a seed gives the same draws on any number of
        threads, unless time runs out. By default a fresh one is drawn, and kept in the result.
    checks : bool
        Whether to check the model's fit and the prior's influence, as is done by default.
    threads : int, optional
        By default all cores.
    progress : bool, optional
        A bar after the first second; by default in a terminal or notebook.
    imperfections : "auto", "none", names, or a mapping from names to sizes
        The names are "unpaired", "misalignment", "throughput", "imbalance", "pairing", "drift",
        "rate_wander", "wander" and "phase_wander", and for a process "brightness". The default,
        "auto", weighs them all, with one wrong count and excess noise, and takes the probable ones.
        It adds nothing with per-setting efficiencies, ``noise="excess"`` or a slice sampler. "none"
        is the paper's model. A size is one standard deviation, as a fraction or in radians; None
        infers it.
    angle_error, retardance_error : float, optional
        One standard deviation of each waveplate's angle and retardance, in degrees, for data that
        were given by plate angles.

    Raises
    ------
    InputError
        If an option is invalid, or cannot describe the data.
    Interrupted
        A `KeyboardInterrupt` that holds the draws made before Ctrl-C.

    Warns
    -----
    ConvergenceWarning, FitWarning, PriorWarning
    """
    check_kind(data, Experiment)
    request = Request(
        efficiencies=efficiencies,
        efficiency_errors=efficiency_errors,
        use_singles=use_singles,
        use_dark=use_dark,
        source=source,
        prior=prior,
        pair_prior=pair_prior,
        noise=noise,
        sampler=sampler,
        chains=chains,
        draws=draws,
        ess=ess,
        max_seconds=max_seconds,
        burn_in_tolerance=burn_in_tolerance,
        seed=seed,
        checks=checks,
        threads=threads,
        progress=progress,
        imperfections=imperfections,
        angle_error=angle_error,
        retardance_error=retardance_error,
    )
    return cast(Posterior, _voiced(estimate_quietly(data, request)))


def estimate_process(
    data: ProcessExperiment, *, lossy: bool = False, **options: Any
) -> ProcessPosterior:
    """Sample the posterior of a process and the apparatus.

    Errors of preparation and measurement that the model lacks count against the process.

    Parameters
    ----------
    data : ProcessExperiment
    lossy : bool
        By default the process preserves the trace, which allows any loss that is the same for all
        inputs. True allows a loss that depends on the input, as of a polariser or a post-selected
        gate. Singles are then not fitted, and the source is taken as constant unless every setting
        has the same number of counts.
    **options
        Those of `estimate`. The prior is "layered" or "uniform", a misalignment turns the
        preparations too, and the limits on time go by the dimension d² of the Choi matrix.

    Raises
    ------
    InputError, Interrupted
        As `estimate` does.

    Warns
    -----
    ConvergenceWarning, FitWarning, PriorWarning
    """
    check_kind(data, ProcessExperiment)
    request = Request.of({**options, "lossy": lossy})
    return cast(ProcessPosterior, _voiced(estimate_quietly(data, request)))


def _voiced(posterior: BasePosterior) -> BasePosterior:
    for doubt in posterior.doubts:
        warnings.warn(doubt, stacklevel=3)
    return posterior


def estimate_quietly(
    data: BaseExperiment, request: Request, stop: threading.Event | None = None
) -> BasePosterior:
    """Either estimate without its warnings. `stop` stands in for Ctrl-C off the main thread."""
    with serial_blas():
        problem = Problem(data, request)
    with closing(Sampling(problem.options, request, problem.size, stop)) as sampling:
        found = sampling.analyse(problem.model.core, problem.may_fall_back)
        with suppress(KeyboardInterrupt), serial_blas():
            if not found.is_interrupted:
                return assemble(problem, found, sampling)
        raise Interrupted(lambda: assemble(problem, found, sampling, checks=False))
