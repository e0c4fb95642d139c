"""What was measured and what was counted: the `Experiment` class and the ways to build one."""

from rhobar.experiment.base import BaseExperiment
from rhobar.experiment.bases import unitary_basis, waveplate_basis
from rhobar.experiment.experiment import Experiment
from rhobar.experiment.process import ProcessExperiment

__all__ = ["BaseExperiment", "Experiment", "ProcessExperiment", "unitary_basis", "waveplate_basis"]
