"""Counts by label in nested data: ``{"XX": {"01": 38, ...}, ...}``, with options beside them."""

from collections.abc import Mapping
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError, ambiguous
from rhobar.experiment import BaseExperiment, Experiment, ProcessExperiment, build, build_process
from rhobar.experiment.arrays import real_array
from rhobar.experiment.bases import BASIS_LETTERS
from rhobar.experiment.keys import Coding, parse_outcome
from rhobar.experiment.labels import doubt_of_pairs, split_label
from rhobar.io.cells.grid import Own, is_by_outcome
from rhobar.io.cells.headings import understand
from rhobar.io.grids import neighbours, trees
from rhobar.io.grids.source import Source
from rhobar.io.kinds import IS_PROCESS, TO_PROCESS, other_kind
from rhobar.io.layout.bare_numbers import Labels
from rhobar.io.meaning.prepared import split_names
from rhobar.io.meaning.statements import doubt_of_bit_order, stated_circular
from rhobar.messages import either_way, named, the_option, to_paste

_STORED_OPTIONS = frozenset({"circular", "bit_order", *build.Apparatus.__annotations__})
COUNTS_OPTIONS = _STORED_OPTIONS | {"bases", "select", "labels"}


def is_counts_by_label(file: Source) -> bool:
    """A dict that is no other kind of table counts as one, so that its faults are named."""
    own = file.options.get("bases")
    if not isinstance(node := file.branch, dict):
        return isinstance(node, list) and (_is_no_table(node, own) or trees.lists_outcomes(node))
    if trees.as_records(node, own):
        return False
    is_table = trees.as_columns(node, own) or trees.is_split_frame(node)
    return trees.is_by_label(node, own) or not is_table


def _is_no_table(items: list[Any], own: Own) -> bool:
    return not items or (isinstance(items[0], dict) and not trees.as_records(items, own))


def read_counts_by_label(file: Source) -> BaseExperiment:
    notes: list[str] = ["JSON counts by label; an absent outcome is zero."]
    options, around = file.given(*COUNTS_OPTIONS), neighbours.beside(file.tree, file.counts_path)
    own = options.pop("bases", None)
    rows = _labelled_rows(
        _without_others(file.branch, around, own), options.pop("labels", None), own
    )
    document = dict(rows)
    if not any(trees.is_label(key, own) for key in document) and (
        max(map(len, document), default=9) > 8 or not trees.is_number(trees.first_leaf(document))
    ):
        raise InputError(
            'expected counts by label, such as {"ZX": {"00": 38, ...}}, a table, Kwiat JSON, '
            f"qiskit-experiments entries or a saved experiment, got {brief(file.branch)}"
        )
    for key in list(around):
        option, value = _stored(key, around[key])
        if option in _STORED_OPTIONS and (option == key or option not in (*options, *around)):
            if option in options:
                raise InputError(named(key) + " is given both in the file and as an option")
            options[option] = value
            del around[key]
    texts = neighbours.remarks(around)
    stated = {**file.options, **options}
    circular = stated_circular(texts, stated, file.name, notes)
    notes += neighbours.weigh_unread(around, stated, file.name, file.counts_path, [len(rows)])
    options.pop("circular", None)
    coding = Coding.of(options.pop("bit_order", None), options.pop("select", None))
    if any(isinstance(counts, dict | list) for counts in document.values()):
        side = "last" if coding.bit_order == "little" else "first"
        notes.append(
            f"The {side} digit of an outcome goes with the first letter of its label, "
            f"as {either_way('bit_order')} is '{coding.bit_order or 'big'}'."
        )
    apparatus: Any = options
    if is_process := IS_PROCESS in file.options:
        sides = {label: _sides(label, file, own) for label in document}
        for name, value in options.items():
            if isinstance(value, dict):
                apparatus[name] = {sides.get(key, key): each for key, each in value.items()}
        paired = [(sides[label], counts) for label, counts in rows]
        fields = build_process.counts_fields(paired, circular, own, apparatus, coding)
    else:
        _refuse_process({} if coding.bit_order else document, file, own)
        fields = build.counts_fields(rows, circular, own, apparatus, coding)
    detectors = [size - 1 for size in fields["table"].shape[1:]]
    fields["notes"][:0] = notes + doubt_of_bit_order(texts, coding._asdict(), detectors)
    data = (ProcessExperiment if is_process else Experiment)(**fields, name=file.name)
    if doubt := doubt_of_pairs(data.labels, data.detectors, own):
        raise ambiguous(doubt)
    return data


def _refuse_process(document: Mapping[str, Any], file: Source, own: Own) -> None:
    """Half of a label such as DX is a prepared state if the outcomes are for the other half."""
    label, counts = next(iter(document.items()), ("", {}))
    try:
        parties = len(split_label(_sides(label, file, own)[1], own))
    except InputError:
        return
    if is_by_outcome(counts) and all(parse_outcome(key, parties) for key in counts):
        raise other_kind(f"labels such as {brief(label)} are those of a process; use " + TO_PROCESS)


def _sides(label: str, file: Source, own: Own) -> tuple[str, str]:
    """What was prepared, and what was measured."""
    return split_names(split_label(label, own), file.options, file.name)


def _without_others(node: Any, around: dict[str, Any], own: Own) -> Any:
    """Move to `around` the entries among the counts whose names are words, and no labels."""
    if not trees.is_by_label(node, own):
        return node
    longest = max(len(key) for key in node if trees.is_label(key, own))
    kept = {}
    for key, value in node.items():
        label, _, attribute = key.partition(" ")
        if trees.is_label(key, own) or len(key) <= longest + 1:
            kept[key] = value
        elif attribute and label in node and isinstance(around.setdefault(attribute, {}), dict):
            around[attribute][label] = value  # as HDF5 keeps it on a dataset
        else:
            around[key] = value
    return kept


def _labelled_rows(node: Any, labels: object, own: Own) -> list[tuple[str, Any]]:
    if not trees.lists_outcomes(node):
        if labels is not None and trees.is_by_label(node, own):
            raise InputError(the_option("labels") + " does not apply to counts that have labels")
        return list(_unnested(node).items()) if isinstance(node, dict) else []
    if labels is None:
        raise ambiguous(
            f"the {len(node)} settings have no labels. Give them in order, or as letters that "
            "stand for every combination with the first party slowest, with "
            + to_paste("labels", "XYZ")
        )
    listed = Labels(labels, own).listed(len(node), f"there are {len(node)} sets of counts")
    return list(zip(listed, node, strict=True))


def _stored(key: str, value: Any) -> tuple[str, Any]:
    """The option that an entry beside the counts gives, by its own name or by a column's."""
    name = understand(key)
    if key in _STORED_OPTIONS or not isinstance(value, dict) or "/" in key:
        return key, value
    if name.role == "time":
        return "time", {k: real_array(each, key) * name.seconds for k, each in value.items()}
    is_option = name.role in ("intensity", "accidentals") and not name.per_second
    return name.role if is_option else key, value


def _unnested(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """By whole labels, if projectors stand below bases, or one party's label below another's."""
    rows = document.values()
    if not all(isinstance(row, dict) and trees.is_by_label(row, None) for row in rows):
        return document
    if all(
        parse_outcome(key, len(split_label(label))) for label in document for key in document[label]
    ):
        return document
    is_by_basis = set("".join(document).upper()) <= set(BASIS_LETTERS)
    found = {
        key if is_by_basis else label + key: count
        for label, row in document.items()
        for key, count in row.items()
    }
    return found if len(found) == sum(map(len, rows)) else document
