"""How an experiment was understood, in words: the text of ``rhobar check``."""

from collections import Counter

from rhobar.experiment import BaseExperiment, Experiment, ProcessExperiment
from rhobar.experiment.axes import preparation_names
from rhobar.experiment.check_counts import recorded_orders
from rhobar.experiment.corrections import corrections, span
from rhobar.experiment.patterns import PARTY_LETTERS
from rhobar.experiment.process import subject_of
from rhobar.messages import with_flags
from rhobar.terminal import printable

_SHOWN_LABELS = 36


def describe(experiment: BaseExperiment) -> str:
    """Parties, detectors, settings, conventions, totals and completeness, a line for each."""
    data = experiment
    letters = zip(PARTY_LETTERS, data.dims, strict=False)
    lines = [
        ("File", data.name),
        ("Parties", ", ".join(f"{letter} (dimension {size})" for letter, size in letters)),
        ("Party order", "A is the left factor and the first digit" * (data.parties > 1)),
        ("Subsystems", " x ".join(map(str, data.subsystems)) * (data.subsystems != data.dims)),
        ("Prepared", _prepared(data) if isinstance(data, ProcessExperiment) else ""),
        ("Detectors", " ".join(data.detector_names)),
        ("Settings", f"{data.settings}: {_some(data.labels)}"),
        ("Repeated", _some([label for label, n in Counter(data.labels).items() if n > 1])),
        *_totals(data),
        ("Time", f"{span(data.time)} s per setting"),
        *corrections(data).values(),
        ("Convention", f"R = ({data.circular})/sqrt(2)" if data.circular else ""),
        ("Plates", f"of the handedness {data.handedness}" if data.handedness else ""),
        ("Complete", _completeness(data)),
        *(("Note", note) for note in data.notes if note not in data.doubts),
        *(("Warning", with_flags(doubt)) for doubt in data.doubts),
    ]
    return "\n".join(f"{title:<14}{printable(text)}" for title, text in lines if text)


def _prepared(data: ProcessExperiment) -> str:
    parties = range(len(data.preparations))
    return "; ".join(f"{PARTY_LETTERS[k]}: {_some(preparation_names(data, k))}" for k in parties)


def _totals(data: BaseExperiment) -> list[tuple[str, str]]:
    sums = data.coincidences.reshape(data.settings, -1).sum(axis=1)
    empty = [label for label, total in zip(data.labels, sums, strict=True) if total == 0]
    between = [order for order in recorded_orders(data.table) if 1 < order < data.parties]
    singles = "not recorded" if data.parties > 1 else ""
    if data.singles is not None:
        totals = zip(data.detector_names, data.singles.sum(axis=0), strict=True)
        singles = ", ".join(f"{name} {total:.0f}" for name, total in totals)
    title = "Coincidences" if data.parties > 1 else "Counts"
    return [
        (title, f"{sums.sum():.0f} in all, {span(sums, '.0f')} per setting"),
        ("Zero counts", _some(empty)),
        ("Lower orders", ", ".join(f"{order}-fold" for order in between)),
        ("Singles", singles),
        ("Pairs", "" if data.pairs is None else f"{span(data.pairs, '.0f')} per setting"),
    ]


def _completeness(data: BaseExperiment) -> str:
    assert isinstance(data, Experiment | ProcessExperiment)
    squared, subject = data.dimension**2, subject_of(data)
    directions = (squared - 1) * (squared if isinstance(data, ProcessExperiment) else 1)
    if free := data.free_directions:
        return f"no: the settings leave {free} of the {directions} directions of the {subject} free"
    return f"yes: the settings reach all {directions} directions of the {subject}"


def _some(labels: tuple[str, ...] | list[str]) -> str:
    more = len(labels) - _SHOWN_LABELS
    return ", ".join(labels[:_SHOWN_LABELS]) + (f" and {more} more" if more > 0 else "")
