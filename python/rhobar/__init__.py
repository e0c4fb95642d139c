"""Bayesian quantum state tomography from raw detector counts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rhobar.errors import ConvergenceWarning, FitWarning, InputError, PriorWarning, RhobarWarning
from rhobar.version import __version__

if TYPE_CHECKING:
    from rhobar import export, measures, plot
    from rhobar.batch import BatchInterrupted, estimate_many
    from rhobar.examples import example
    from rhobar.experiment import Experiment, unitary_basis, waveplate_basis
    from rhobar.inference.estimation import estimate
    from rhobar.inference.maximum import MaximumLikelihood, maximum_likelihood
    from rhobar.inference.options import Options
    from rhobar.inference.single_basis import SingleBasis, single_basis
    from rhobar.inversion import linear_inversion
    from rhobar.io import read
    from rhobar.posterior import Diagnostics, FitCheck, Interrupted, Posterior, PriorCheck, Quantity
    from rhobar.qubit import qubit_laplace, qubit_mean, qubit_mle
    from rhobar.simulation import random_state, simulate
    from rhobar.storage import load

# Loaded on first use, which keeps `import rhobar` quick.
_SUBMODULES = ("export", "measures", "plot")
_NAMES_BY_MODULE = {
    "batch": ("BatchInterrupted", "estimate_many"),
    "examples": ("example",),
    "experiment": ("Experiment", "unitary_basis", "waveplate_basis"),
    "inference.estimation": ("estimate",),
    "inference.maximum": ("MaximumLikelihood", "maximum_likelihood"),
    "inference.options": ("Options",),
    "inference.single_basis": ("SingleBasis", "single_basis"),
    "inversion": ("linear_inversion",),
    "io": ("read",),
    "posterior": ("Diagnostics", "FitCheck", "Interrupted", "Posterior", "PriorCheck", "Quantity"),
    "qubit": ("qubit_laplace", "qubit_mean", "qubit_mle"),
    "simulation": ("random_state", "simulate"),
    "storage": ("load",),
}

__all__ = [
    "BatchInterrupted",
    "ConvergenceWarning",
    "Diagnostics",
    "Experiment",
    "FitCheck",
    "FitWarning",
    "InputError",
    "Interrupted",
    "MaximumLikelihood",
    "Options",
    "Posterior",
    "PriorCheck",
    "PriorWarning",
    "Quantity",
    "RhobarWarning",
    "SingleBasis",
    "__version__",
    "estimate",
    "estimate_many",
    "example",
    "export",
    "linear_inversion",
    "load",
    "maximum_likelihood",
    "measures",
    "plot",
    "qubit_laplace",
    "qubit_mean",
    "qubit_mle",
    "random_state",
    "read",
    "simulate",
    "single_basis",
    "unitary_basis",
    "waveplate_basis",
]


def _load(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"{__name__}.{name}")
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # Or a type checker would accept any misspelt name.
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
