"""The labels along each axis of a result. They are the user's text, as it stands."""

import numpy as np

from rhobar.experiment.experiment import Experiment
from rhobar.experiment.patterns import PARTY_LETTERS

ALL_SETTINGS = "all"
BY_SETTING = ("setting", "group")


def basis_labels(data: Experiment) -> list[str]:
    """A name for each row of ρ: 00, 01, 10, 11."""
    separator = "," if max(data.subsystems) > 10 else ""
    return [separator.join(map(str, levels)) for levels in np.ndindex(data.subsystems)]


def axis_labels(data: Experiment, axis: str, size: int) -> list[str]:
    """An axis that the experiment does not know is numbered. A group is all settings, or one."""
    if axis in ("row", "column"):
        return basis_labels(data)
    known = {
        "setting": data.labels,
        "group": (ALL_SETTINGS,) if size == 1 else data.labels,
        "detector": data.detector_names,
        "party": tuple(PARTY_LETTERS[: data.parties]),
    }
    return list(known.get(axis, map(str, range(size))))
