"""What `estimate` and `estimate_process` return. It holds plain arrays, and knows no sampler."""

from rhobar.inference.verdicts import Diagnostics, FitCheck, PriorCheck
from rhobar.posterior.base import BasePosterior, Interrupted
from rhobar.posterior.posterior import Posterior
from rhobar.posterior.process import ProcessPosterior
from rhobar.posterior.quantity import Quantity

__all__ = [
    "BasePosterior",
    "Diagnostics",
    "FitCheck",
    "Interrupted",
    "Posterior",
    "PriorCheck",
    "ProcessPosterior",
    "Quantity",
]
