"""What `estimate` returns. It holds plain arrays, and knows no sampler."""

from rhobar.inference.verdicts import Diagnostics, FitCheck, PriorCheck
from rhobar.posterior.posterior import Interrupted, Posterior
from rhobar.posterior.quantity import Quantity

__all__ = ["Diagnostics", "FitCheck", "Interrupted", "Posterior", "PriorCheck", "Quantity"]
