"""Counts are of a state or of a process. Whoever has the other kind is pointed to its reader."""

from rhobar.errors import InputError, OtherKindError, ambiguous
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.experiment.base import Data
from rhobar.messages import Message

IS_PROCESS = "is a process"
"""The key among a reader's options that asks for a process. No keyword can spell it."""

TO_PROCESS = Message(
    "rhobar.read_process, or ProcessExperiment's constructors, and rhobar.estimate_process",
    "'rhobar process'",
)
TO_STATE = Message(
    "rhobar.read, or Experiment's constructors, and rhobar.estimate", "'rhobar estimate'"
)


def other_kind(message: str) -> InputError:
    return ambiguous(message, OtherKindError)


def of_kind(data: BaseExperiment, kind: type[Data]) -> Data:
    if isinstance(data, kind):
        return data
    if isinstance(data, ProcessExperiment):
        raise other_kind("these are the counts of a process, and not of a state; use " + TO_PROCESS)
    raise other_kind("these are the counts of a state, and not of a process; use " + TO_STATE)
