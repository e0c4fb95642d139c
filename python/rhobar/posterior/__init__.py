"""What `estimate` and `estimate_process` return. It holds plain arrays, and knows no sampler."""

from rhobar.posterior.base import BasePosterior, Interrupted
from rhobar.posterior.posterior import Posterior
from rhobar.posterior.process import ProcessPosterior
from rhobar.posterior.quantity import Quantity

__all__ = [
    "BasePosterior",
    "Interrupted",
    "Posterior",
    "ProcessPosterior",
    "Quantity",
]
