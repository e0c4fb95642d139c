"""Estimates of one ideal qubit from its six Pauli counts, with no sampling."""

from rhobar.qubit.exact import ExactMoments
from rhobar.qubit.laplace import QubitLaplace, qubit_laplace
from rhobar.qubit.mean import QubitMean, qubit_mean
from rhobar.qubit.mle import QubitMLE, qubit_mle

__all__ = [
    "ExactMoments",
    "QubitLaplace",
    "QubitMLE",
    "QubitMean",
    "qubit_laplace",
    "qubit_mean",
    "qubit_mle",
]
