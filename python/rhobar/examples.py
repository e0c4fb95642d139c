"""The data that ship with the package."""

from pathlib import Path

from rhobar.experiment import Experiment
from rhobar.experiment.reading_record import EXAMPLE, record_reading
from rhobar.io import read


def example() -> Experiment:
    """The two-photon experiment of Williams and Lougovski, whose target state is Ψ+.

    The counts are the table in section 6 of "Quantum state estimation when qubits are lost".
    The paper's model is ``prior="uniform", efficiencies="per-setting", use_dark=False``.
    """
    data = read(Path(__file__).parent / "data" / "two_photon.csv")
    record_reading(data, EXAMPLE)
    return data
