"""`estimate`: the Bayesian mean estimate and everything around it."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from numpy.typing import ArrayLike

from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.inference import options as check
from rhobar.inference.progress import has_audience
from rhobar.inference.run import Run
from rhobar.posterior import Posterior


def estimate(
    data: Experiment,
    *,
    efficiencies: str | ArrayLike | Mapping[str, float] | None = None,
    efficiency_errors: ArrayLike | Mapping[str, float] | None = None,
    use_singles: bool = True,
    use_dark: bool = True,
    source: str | None = None,
    prior: str = "uniform",
    pair_prior: str = "scale-invariant",
    noise: str = "shot",
    sampler: str = "auto",
    chains: int = 4,
    draws: int | None = None,
    ess: float = 1000,
    max_seconds: float | None = None,
    burn_in_tolerance: float = 0.5,
    seed: int | None = None,
    checks: bool = True,
    threads: int | None = None,
    progress: bool | None = None,
) -> Posterior:
    """Sample the posterior of the state and the apparatus.

    Parameters
    ----------
    data : Experiment
    efficiencies : {"shared", "per-setting", "equal"} or values, optional
        Unknown and the same in all settings, unknown in each, or all equal, which fits the
        coincidences alone. Without singles, unknown efficiencies are relative. Known values run
        A0, A1, B0, B1, or are a mapping by those names, or a row a setting. The default is the
        experiment's own values, else "shared" if there are singles, else "equal".
    efficiency_errors : float or values, optional
        One standard deviation of each known efficiency.
    use_singles, use_dark : bool
        False leaves the singles, or the dark counts, out of the model.
    source : {"per-setting", "constant"}, optional
        A free pair rate in each setting, or one in all (the default with one detector a party).
    prior : {"uniform", "bures", "scale-free", "flat-angles", "flat-diagonal"}
        The last two are the paper's "bad" prior and its single-basis prior.
    pair_prior : {"scale-invariant", "flat"}
        "flat" is the paper's, and is refused where the posterior would be improper.
    noise : {"shot", "excess"}
        "excess" gives each count's mean a relative scatter, whose size is inferred.
    sampler : {"auto", "nuts", "slice", "ridge"}
        "auto" tries NUTS and turns to a slice sampler if that stalls. "slice" is the paper's.
    chains : int
    draws : int, optional
        Draws a chain. By default, sample until R-hat < 1.01 and `ess` is reached.
    ess : float
        The bulk and tail effective sample size needed of every parameter.
    max_seconds : float, optional
        By default 60 up to dimension 8, 300 up to 16 and 1800 above; with `draws`, none.
    burn_in_tolerance : float
        The paper's m: the slice sampler's burn-in ends when the chains' means agree within m σ.
    seed : int, optional
        With one version and kernel level, a seed gives the same draws on any number of threads,
        unless time runs out. By default a fresh one is drawn, and kept in the result.
    checks : bool
        Whether to check the model's fit and the prior's influence.
    threads : int, optional
        By default all cores.
    progress : bool, optional
        A bar after the first second; by default in a terminal or notebook.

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
    posterior = prepare(**locals()).posterior()
    for doubt in posterior.doubts:
        warnings.warn(doubt, stacklevel=2)
    return posterior


_DEFAULTS: dict[str, Any] = dict(estimate.__kwdefaults__ or {})


def prepare(data: Experiment, **arguments: Any) -> Run:
    """The run that `estimate` would make of these arguments. It issues no warnings."""
    for name in arguments.keys() - _DEFAULTS.keys():
        raise InputError(f"{name}: not an option; the options are {', '.join(_DEFAULTS)}")
    given = SimpleNamespace(**(_DEFAULTS | arguments))
    shared = check.model_options(
        data,
        given.efficiencies,
        given.efficiency_errors,
        given.use_singles,
        given.use_dark,
        given.source,
    )
    seconds = given.max_seconds
    options = replace(
        shared,
        prior=check.choice("prior", given.prior, check.PRIORS),
        pair_prior=check.choice("pair_prior", given.pair_prior, check.PAIR_PRIORS),
        noise=check.choice("noise", given.noise, check.NOISES),
        sampler=check.choice("sampler", given.sampler, check.SAMPLERS),
        chains=check.whole("chains", given.chains, 1, check.MOST_CHAINS),
        draws=None if given.draws is None else check.whole("draws", given.draws, 4, 10**9),
        ess=check.positive("ess", given.ess, 1e9),
        max_seconds=None if seconds is None else check.positive("max_seconds", seconds),
        burn_in_tolerance=check.positive("burn_in_tolerance", given.burn_in_tolerance),
        seed=check.checked_seed(given.seed),
        checks=check.flag("checks", given.checks),
    )
    threads = 0 if given.threads is None else check.whole("threads", given.threads, 1, 2**16)
    shown = has_audience() if given.progress is None else check.flag("progress", given.progress)
    return Run(data, options, threads, shown)
