"""The forms in which a tree can hold counts, and the search for the branch that does."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from rhobar.arguments import brief, refusal
from rhobar.errors import InputError, ambiguous
from rhobar.io.cells.grid import Own, is_by_outcome, label_names
from rhobar.io.cells.headings import hint_of, understand
from rhobar.io.decoding.unpack import IS_OBJECT, IS_WITHHELD, UNREAD
from rhobar.messages import named, to_paste

Path = tuple[str, ...]
_EACH = "*"  # in a key: every item of a list


def unread(node: Any) -> str:
    """Why a branch was left in its file, or nothing."""
    return str(node.get(UNREAD) or "") if isinstance(node, dict) else ""


def children(node: Any) -> dict[str, Any]:
    if isinstance(node, list):
        return {str(k): each for k, each in enumerate(node)}
    return node if isinstance(node, dict) and not unread(node) else {}


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_label(value: Any, own: Own) -> bool:
    """Of text, or of a list with a name for each party."""
    if isinstance(value, list):
        return 0 < len(value) < 9 and all(isinstance(v, str) and is_label(v, own) for v in value)
    return isinstance(value, str) and label_names(value, own) is not None


def lists_outcomes(node: Any) -> bool:
    """Whether a list has the counts by outcome, or the shots, of one setting after another."""
    if not isinstance(node, list) or len(node) < 2:
        return False
    return all(is_by_outcome(each) or _is_shots(each) for each in node[:9])


def _is_shots(node: Any) -> bool:
    if not isinstance(node, list) or not node or not isinstance(node[0], list):
        return False
    rows = (isinstance(row, list) and all(bit in (0, 1, -1) for bit in row) for row in node[:99])
    return len(node) > 2 ** min(len(node[0]), 9) and all(rows)


def is_by_label(node: Any, own: Own) -> bool:
    """Whether a dict gives counts by label."""
    if not children(node) or isinstance(node, list):
        return False
    if any(understand(key).role in ("counts", "label") for key in list(node)[:100]):
        return False
    labelled = [each for key, each in node.items() if label_names(key, own) and not unread(each)]
    return 3 * len(labelled) >= len(node) and not all(isinstance(v, str) for v in labelled)


def as_records(node: Any, own: Own) -> list[dict[str, Any]] | None:
    """The rows of a table that has a dict for each."""
    rows = children(node)
    if not rows or not all(isinstance(each, dict) and each for each in rows.values()):
        return None
    first = next(iter(rows.values()))
    if is_by_label(node, own):
        if not any(understand(key).role == "counts" for key in first):
            return None
        return [{"basis": label, **each} for label, each in rows.items()]
    # Where all its values are labels, the first dict is a column, as pandas writes one.
    labelled = sum(is_label(each, own) for each in first.values())
    has_label = labelled > 0 and not as_columns(first, own)
    has_label &= labelled < len(first) or not as_columns(node, own)
    is_flat = all(not isinstance(v, dict | list) or is_by_outcome(v) for v in first.values())
    is_alike = len(rows) > 1 and all(each.keys() == first.keys() for each in rows.values())
    is_flat &= not any(is_by_label(each, own) for each in (first, *first.values()))
    is_table = (has_label or is_flat) and (isinstance(node, list) or (has_label and is_alike))
    return list(rows.values()) if is_table else None


def as_columns(node: Any, own: Own) -> dict[str, list[Any]]:
    """The columns of a table that has a list for each, or nothing."""
    if not isinstance(node, dict):
        return {}
    lists = {key: each for key, each in node.items() if isinstance(each, list) and len(each) > 1}
    if len(node) > 1 and all(isinstance(each, dict) for each in node.values()):
        first = next(iter(node.values()))  # as pandas writes a frame
        if len(first) > 1 and all(each.keys() == first.keys() for each in node.values()):
            is_indexed = all(map(str.isdigit, first))
            lists = {key: [each[k] for k in first] for key, each in node.items() if is_indexed}
    labels = [each for each in lists.values() if is_label(each[0], own)]
    lengths = Counter(map(len, labels or lists.values()))
    size = max(lengths, key=lambda length: (lengths[length], length), default=0)
    found = {key: each for key, each in lists.items() if len(each) == size}
    # Six letters beside six rows of six counts are the sides of a grid.
    is_grid = size > 2 and all(isinstance(v[0], str) and len(v[0]) == 1 for v in labels)
    is_grid &= any(isinstance(v[0], list) and len(v[0]) == size for v in found.values())
    has_numbers = any(is_number(first_leaf(each)) for each in found.values())
    return found if len(found) > 1 and has_numbers and not is_grid else {}


def is_split_frame(node: Any) -> bool:
    """Whether a dict has the names of a table's columns apart from its rows."""
    return isinstance(node, dict) and node.keys() >= {"columns", "data"}


def shape_of(node: Any) -> tuple[int, ...]:
    """That of nested lists, going by their first items; nothing if these lead to a dict."""
    shape = []
    while isinstance(node, list) and node:
        shape.append(len(node))
        node = node[0]
    return () if isinstance(node, dict) else tuple(shape)


def first_leaf(node: Any) -> Any:
    while children(node) if isinstance(node, dict) else isinstance(node, list) and node:
        node = node[0] if isinstance(node, list) else next(iter(node.values()))
    return node


def key_parts(option: object) -> list[str]:
    """The names in ``run/counts``. The places of a list are numbered from 0."""
    if isinstance(option, bool) or not isinstance(option, str | int):
        raise refusal("key", "a path such as 'run/counts'", option)
    return [part for part in str(option).split("/") if part]


def resolved(tree: Any, parts: list[str], name: str) -> Path:
    """The path of these names, some of which may be one name that holds a slash."""
    path: list[str] = []
    while parts:
        known = children(tree)
        if parts[0] == _EACH and isinstance(tree, list):
            rest = {resolved(each, parts[1:], name) for each in tree}
            if len(rest) != 1:
                raise refusal("key", "a path that each item of the list has", "/".join(parts))
            return (*path, _EACH, *rest.pop())
        size = next((n for n in range(1, len(parts) + 1) if "/".join(parts[:n]) in known), 0)
        if not size and "." in parts[0]:
            parts = [*parts[0].split("."), *parts[1:]]
            continue
        if not size:
            where = f" in {'/'.join(path)}" * bool(path)
            raise InputError(
                f"{name}: " + named("key") + f": there is no {brief(parts[0])}{where}, only "
                f"{', '.join(map(brief, list(known)[:12])) or 'a value'}"
            )
        path.append("/".join(parts[:size]))
        tree, parts = known[path[-1]], parts[size:]
    return tuple(path)


def at(tree: Any, path: Path) -> Any:
    for depth, part in enumerate(path):
        if part == _EACH and isinstance(tree, list):
            return [at(each, path[depth + 1 :]) for each in tree]
        tree = tree[int(part)] if isinstance(tree, list) else tree[part]
    return tree


def _tables(node: Any, path: Path, own: Own) -> Iterator[tuple[Path, bool]]:
    """Each branch that could hold the counts, and whether it has labels or names of its own."""
    if is_by_label(node, own) and (len(node) > 1 or not path or _is_counts(path[-1])):
        yield path, not (path and _is_not_counts(path[-1]))
    elif lists_outcomes(node):
        yield path, False
    elif table := as_records(node, own) or as_columns(node, own):
        first = table[0] if isinstance(table, list) else {k: v[0] for k, v in table.items()}
        yield path, any(is_label(each, own) for each in first.values())
    elif unread(node):
        yield from [(path, False)] * (IS_WITHHELD in node)
    elif is_split_frame(node):
        yield path, True
    elif isinstance(node, list) and not isinstance(node[:1] and node[0], dict):
        last = node[-1] if node else None
        cells = last if isinstance(last, list) else node
        if any(_spells_number(first_leaf(each)) for each in cells[:64]) and (
            len(node) > 1 or last is cells
        ):
            yield path, any(is_label(each, own) for each in cells[:64])
    elif is_by_outcome(node):
        yield path, False
    else:
        for key, each in children(node).items():
            yield from _tables(each, (*path, key), own)


def _spells_number(value: object) -> bool:
    return is_number(value) or (isinstance(value, str) and value.isdecimal())


def _is_counts(key: str) -> bool:
    return understand(key).role == "counts" and not understand(key).is_vague


def _is_not_counts(key: str) -> bool:
    role = understand(key).role
    is_hinted = hint_of(key) in ("time", "intensity", "accidentals") and not role
    return is_hinted or role in ("time", "intensity", "singles", "pairs", "accidentals")


def counts_path(tree: Any, start: Path, own: Own, name: str) -> Path:
    """The only branch below `start` that holds a table. Labels and names set others aside."""
    found = dict(_tables(at(tree, start), start, own))
    chosen = [path for path, is_labelled in found.items() if is_labelled] or list(found)
    counted = [path for path in chosen if path and _is_counts(path[-1])]
    if len(counted) == 1:
        # A name settles it only against entries of another size, or of another meaning.
        size = len(children(at(tree, counted[0])))
        rivals = [path for path in chosen if len(children(at(tree, path))) == size]
        chosen = [path for path in rivals if path in counted or not _is_not_counts(path[-1])]
    if len(chosen) > 1:
        keys = ["/".join(path) for path in chosen]
        starred = Counter(re.sub(r"(?<![^/])[0-9]+(?![^/])", "*", key, count=1) for key in keys)
        # The counts of one setting after another, as a kit's result lists them.
        whole = [key for key, uses in starred.items() if uses > 1 and key.endswith("counts")]
        whole *= not any(found.values())
        raise ambiguous(
            f"{name}: {len(keys)} entries could hold the counts: {', '.join(keys[:12])}; "
            "choose one with " + to_paste("key", *(whole or keys)[:4])
        )
    path = chosen[0] if chosen else start
    branch, place = at(tree, path), path
    for inner in objects_in(branch):
        # One that stands beside a table's columns is weighed with the other unread entries.
        is_beside = bool(chosen) and isinstance(branch, dict) and len(inner) == 1
        if not is_beside or is_label(inner[0], own):
            place = (*path, *inner)
            branch = at(branch, inner)
            break
    if reason := unread(branch):
        raise InputError(f"{name}: {'/'.join(place) or 'the array'} {reason}")
    return path


def objects_in(node: Any, path: Path = ()) -> Iterator[Path]:
    """Where a tree has objects of types that are not understood."""
    if isinstance(node, dict) and IS_OBJECT in node:
        yield path
    if isinstance(node, dict) or (isinstance(node, list) and {dict, list} & set(map(type, node))):
        for key, each in children(node).items():
            yield from objects_in(each, (*path, key))
