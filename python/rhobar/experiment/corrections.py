"""What an experiment holds beside its counts that changes what they mean, in words."""

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.experiment.base import BaseExperiment


def span(values: FloatArray, form: str = "g") -> str:
    low, high = np.min(values), np.max(values)
    return f"{low:{form}}" if low == high else f"{low:{form}} to {high:{form}}"


def corrections(data: BaseExperiment) -> dict[str, tuple[str, str]]:
    """A title and a phrase for each, by the name of its field."""
    found = {}
    for name, title, unit in (
        ("dark_rates", "Dark rates", " per second"),
        ("window", "Window", " s"),
        ("accidentals", "Accidentals", " measured in each channel and setting"),
        ("dead_time", "Dead time", " s"),
        ("efficiencies", "Efficiencies", ", known"),
        ("pair_efficiencies", "Channels", " in relative efficiency"),
    ):
        if (values := getattr(data, name)) is not None:
            found[name] = title, span(values) + unit
    if (data.intensity != 1).any():
        found["intensity"] = "Intensity", span(data.intensity)
    if data.dark is not None:
        found["dark"] = "Dark row", f"{data.dark_time:g} s"
    if data.crosstalk is not None:
        text = f"up to {max(1 - matrix.diagonal().min() for matrix in data.crosstalk):.3g}"
        text += ", joint" * data.has_joint_crosstalk
        if data.crosstalk_shots is not None:
            text += f", from {span(np.concatenate(data.crosstalk_shots))} shots of each state"
        found["crosstalk"] = "Crosstalk", text
    if data.retardances is not None:
        half, quarter = data.retardances.T
        found["retardances"] = "Retardances", f"{span(half)} and {span(quarter)} degrees"
    return found
