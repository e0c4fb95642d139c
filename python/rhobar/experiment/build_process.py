"""The work behind the constructors of `ProcessExperiment`. Each function returns its fields."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment import build
from rhobar.experiment.arrays import as_list
from rhobar.experiment.check_counts import Place
from rhobar.experiment.check_fields import checked_subsystems, row_place
from rhobar.experiment.keys import Coding
from rhobar.experiment.labelled import aligned
from rhobar.experiment.labels import doubt_of_pairs
from rhobar.experiment.preparations import ARROW, prepared_fields
from rhobar.messages import Doubt

_Own = Mapping[str, Any] | None


def setting_label(prepared: str, measured: str) -> str:
    return measured if build.is_dark(measured) else f"{prepared}{ARROW}{measured}"


def counts_fields(
    counts: Any, circular: object, own: _Own, options: Mapping[str, Any], coding: Coding
) -> dict[str, Any]:
    """From counts by (prepared, measured)."""
    levels = list(map(str, getattr(getattr(counts, "index", None), "names", ())))
    if len(levels) == 2 and (
        re.match("(?i)meas|out", levels[0]) or re.match("(?i)prep|in", levels[1])
    ):
        raise InputError(
            f"counts: the levels are {' and '.join(levels)}, but what was prepared must come "
            "first; use swaplevel()"
        )
    items = list(counts.items()) if hasattr(counts, "items") else as_list(counts, "counts")
    pairs = [
        _pair(item[0]) if isinstance(item, tuple | list) and len(item) == 2 else None
        for item in items
    ]
    for item in (item for item, pair in zip(items, pairs, strict=True) if pair is None):
        raise InputError(
            f"counts: expected a pair (prepared, measured) such as ('H', 'Z') and its counts, got "
            f"{brief(item)}; from_bases takes counts without labels"
        )
    prepared, measured = ([pair[side] for pair in pairs if pair] for side in (0, 1))
    labels = list(map(setting_label, prepared, measured))
    rows, given = [row for _, row in items], _by_label(options)
    fields = build.bases_fields(measured, rows, labels, circular, own, given, coding)
    if doubt := doubt_of_pairs(measured, [size - 1 for size in fields["table"].shape[1:]], own):
        fields["notes"].append(Doubt(doubt + "."))
    return with_preparations(fields, prepared, labels, circular, coding.turned(own))


def bases_fields(
    preparations: Any,
    settings: Any,
    counts: Any,
    labels: Any,
    circular: object,
    options: Mapping[str, Any],
    coding: Coding,
) -> dict[str, Any]:
    """From each row's preparation, bases and counts."""
    rows = as_list(settings, "bases")
    prepared = build.rows_for(aligned(preparations, settings), "preparations", len(rows))
    if labels is None:
        labels = [
            _default_label(*each, row) for row, each in enumerate(zip(prepared, rows, strict=True))
        ]
    labels = as_list(aligned(labels, settings), "labels")
    fields = build.bases_fields(
        settings, counts, labels, circular, None, _by_label(options), coding
    )
    return with_preparations(fields, coding.turned(prepared), labels, circular, None)


def effects_fields(
    preparations: Any, effects: Any, counts: Any, labels: Any, circular: object, options: Any
) -> dict[str, Any]:
    """From general effects on the whole output. `options` has the subsystems under "dims"."""
    dims, given = options["dims"], {k: v for k, v in options.items() if k != "dims"}
    fields = build.effects_fields(effects, counts, labels, _by_label(given)) | {"subsystems": dims}
    prepared = build.rows_for(preparations, "preparations", len(fields["labels"]))
    return with_preparations(fields, prepared, fields["labels"], circular, None)


def with_preparations(
    fields: dict[str, Any],
    prepared: Sequence[Any],
    labels: Sequence[str],
    circular: object,
    own: _Own,
    place: Place | None = None,
) -> dict[str, Any]:
    """`prepared` and `labels` have an entry for each row, Dark ones too."""
    lit = [row for row, label in enumerate(labels) if not build.is_dark(label)]
    where = place or row_place(labels)
    dims = checked_subsystems(fields.get("subsystems"), [e.shape[-1] for e in fields["effects"]])
    given = [prepared[row] for row in lit]
    return fields | prepared_fields(given, dims, lambda k: where(lit[k]), circular, own)


def _pair(key: object) -> tuple[str, str] | None:
    if isinstance(key, str):
        key = (key, key) if build.is_dark(key) else tuple(key.replace("->", ARROW).split(ARROW))
    if not isinstance(key, tuple | list) or [isinstance(each, str) for each in key] != [True] * 2:
        return None
    return key[0].strip(), key[1].strip()


def _by_label(options: Mapping[str, Any]) -> Any:
    """With a setting's label for each key that is a pair, in a mapping or a pandas index."""

    def label(key: object) -> object:
        return setting_label(*pair) if (pair := _pair(key)) else key

    def relabelled(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {label(key): each for key, each in value.items()}
        is_paired = getattr(getattr(value, "index", None), "nlevels", 1) == 2
        return value.set_axis([label(key) for key in value.index]) if is_paired else value

    return {name: relabelled(value) for name, value in options.items()}


def _default_label(prepared: object, measured: object, row: int) -> str:
    sides = [build.label_of(each) for each in (prepared, measured)]
    if build.is_dark(sides[1]) or all(sides):
        return setting_label(*sides)
    return f"setting {row + 1}"
