"""The entries beside the counts in a tree, and whether they could change the result."""

import itertools
from collections.abc import Collection
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import ambiguous
from rhobar.experiment.build import CALIBRATIONS
from rhobar.io.cells.grid import Options, Own
from rhobar.io.cells.headings import hint_of
from rhobar.io.cells.numbers import rough_values, runs_on
from rhobar.io.grids import trees
from rhobar.io.layout.bare_numbers import Labels, disagreement
from rhobar.messages import Doubt, the_option, to_paste

Entries = dict[str, Any]


def beside(tree: Any, path: trees.Path) -> Entries:
    """The entries around a branch, by name, without those of other runs like it."""
    found: Entries = {}
    for part in itertools.takewhile("*".__ne__, path):
        if isinstance(tree, dict):
            for key, each in tree.items():
                if key == part:
                    continue
                found[key] = each
                is_run = isinstance(each, dict) and each.keys() & trees.children(tree[part]).keys()
                if isinstance(each, dict) and not is_run and not trees.is_by_label(each, None):
                    found |= {
                        f"{key}/{inner}": value for inner, value in trees.children(each).items()
                    }
        tree = trees.at(tree, (part,))
    return found


def remarks(entries: Entries) -> list[str]:
    """The text among entries, which may define R."""
    return [
        f"{key}: {each}"
        for key, value in entries.items()
        for each in (value[:20] if isinstance(value, list) else [value])
        if isinstance(each, str)
    ]


def label_lists(entries: Entries, own: Own) -> dict[str, list[str]]:
    """The entries that may give the labels of a bare array."""
    return {
        key: value
        for key, value in entries.items()
        if isinstance(value, list)
        and len(value) > 2
        and all(isinstance(each, str) and trees.is_label(each, own) for each in value)
    }


def weigh_unread(
    entries: Entries, options: Options, name: str, path: trees.Path, sizes: Collection[int]
) -> list[str]:
    """Notes on the entries that were not read. One that could change the result is not let pass.

    One whose length is among `sizes` may have a number for each setting.
    """
    notes: list[str] = [f"Keys ignored: {brief(sorted(entries))}."] * bool(entries)
    known = {*options, *["accidentals"] * ("window" in options)}
    is_chosen, confirmed = "key" in options, to_paste("key", "/".join(path) or "/")
    for key, value in entries.items():
        last, is_object = key.rpartition("/")[2], () in trees.objects_in(value)
        kind = last if last in CALIBRATIONS else hint_of(last)
        said = f"entry {brief(key)} {f'{trees.unread(value)}. It ' * is_object}was not read"
        varies = trees.unread(value) or len(set(map(repr, trees.children(value).values()))) > 1
        if kind in known or not (trees.unread(value) or trees.is_number(trees.first_leaf(value))):
            continue
        if kind not in (*CALIBRATIONS, "time", "intensity", "accidentals"):
            if is_object and not is_chosen:
                notes.append(Doubt(f"The {said}. If it does not matter, use " + confirmed + "."))
            elif "intensity" not in known and _is_by_setting(value, sizes, is_chosen):
                remedy = "If it is the source's intensity, give its values; if not, use "
                notes.append(Doubt(f"The {said}. {remedy}" + to_paste("intensity", 1) + "."))
        elif varies or (kind not in ("time", "intensity") and trees.first_leaf(value)):
            cause = f"{said}, but may hold the {kind.replace('_', ' ')}. If it does, give its "
            cause += "values with " + the_option(kind)
            if (trees.children(value) or is_object) and not is_chosen and kind not in CALIBRATIONS:
                remedy = "; if not, choose the counts with " + confirmed
                raise ambiguous(f"{name}: the " + cause + remedy)
            notes.append(Doubt("The " + cause + "."))
    own = options.get("bases")
    for key, theirs in label_lists(entries, own).items() if "labels" in options else ():
        given = Labels(options["labels"], own)
        ours = given.listed(len(theirs), "") if given.parties_for(len(theirs)) else theirs
        if disagreement(ours, theirs, own) is not None:
            said = f"The entry {brief(key)} lists the labels {', '.join(theirs[:6])}, but those of "
            remedy = " were used. To go by the file, use " + to_paste("labels", theirs)
            notes.append(Doubt(said + the_option("labels") + remedy + "."))
    return notes


def _is_by_setting(entry: Any, sizes: Collection[int], is_chosen: bool) -> bool:
    """Whether a number varies from setting to setting. Another run varies far more widely."""
    values = rough_values(repr(trees.first_leaf(each)) for each in trees.children(entry).values())
    if len(values) not in sizes or len(set(values)) < 2 or runs_on(values):
        return False
    return not is_chosen or bool(values.std() < 0.3 * values.mean())
