"""What was measured and what was counted: the `Experiment` class and the ways to build one."""

from rhobar.experiment.bases import unitary_basis, waveplate_basis
from rhobar.experiment.experiment import Experiment

__all__ = ["Experiment", "unitary_basis", "waveplate_basis"]
