"""The names in a label, and the ways in which labels are often meant otherwise than they read."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.errors import ambiguous
from rhobar.experiment.bases import BASIS_LETTERS, PROJECTOR_LETTERS
from rhobar.messages import Message, setting, to_paste

IDLE = "I"
"""In a label of Pauli bases: this party was not measured."""

_ORTHOGONAL = ("HV", "VH", "DA", "AD", "RL", "LR", "+-", "-+")
_SEPARATORS = re.compile(r"[\s,;_|⊗⟩>/]+")
# What labs commonly mean by letters of their own. These are only ever suggested.
_USUAL = (
    {"p": "D", "m": "A"},
    {"e": "H", "l": "V"},
    {"s": "H", "l": "V"},
    {"g": "H", "e": "V"},
    {"u": "H", "d": "V"},
    {"0": "H", "1": "V"},
)
_EIGENSTATES = {"xp": "D", "xm": "A", "yp": [1, 1j], "ym": [1, 0 - 1j], "zp": "H", "zm": "V"}


def split_label(label: str, own: Mapping[str, Any] | None = None) -> list[str]:
    """One name per party. Names are single letters unless they are the user's `own`."""
    if not own:
        return list(_SEPARATORS.sub("", label))
    whole = _SEPARATORS.sub("", label).upper()
    if label not in own and len(whole) > 1 and isinstance(own.get(whole), str):
        label = whole
    known = "|".join(re.escape(name) for name in sorted(own, key=len, reverse=True) if name)
    names: list[str] = []
    for name in re.findall(f"{known}|." if known else ".", label):
        meaning = own.get(name)
        if isinstance(meaning, str) and len(meaning.strip()) > 1:  # it stands for a whole label
            names += split_label(meaning)
        elif name in own or not _SEPARATORS.fullmatch(name):
            names.append(name)
    return names


def paired_bases(names: Sequence[str]) -> list[str] | None:
    """H, D for a label such as HVDA, which names each basis by both of its states."""
    text = "".join(names).upper()
    pairs = [text[k : k + 2] for k in range(0, len(text), 2)]
    is_paired = len(text) == len(names) and all(pair in _ORTHOGONAL for pair in pairs)
    return [pair[0] for pair in pairs] if pairs and is_paired else None


def doubt_of_pairs(
    labels: Iterable[str], detectors: Sequence[int], own: Mapping[str, Any] | None
) -> Message | None:
    """With both ports watched, HV, DA and RL are rather bases than a letter for each party."""
    distinct = list(dict.fromkeys(labels))
    if tuple(detectors) != (2, 2) or len(distinct) < 2:
        return None
    if not all(paired_bases(split_label(each)) and each not in (own or ()) for each in distinct):
        return None
    stated = _listed(own or {})
    return (
        f"The labels {', '.join(distinct)} each seem to name one basis for both parties, but a "
        "label has one letter for each party. Say which is meant with "
        + to_paste(
            "bases",
            stated | {each: 2 * split_label(each)[0].upper() for each in distinct},
            stated | {each: each.upper() for each in distinct},
        )
    )


def how_to_name(used: Collection[str], own: Mapping[str, Any] | None) -> Message:
    """The remedy for labels that hold these names, some of which are unknown."""
    stated = _listed(own or {})
    known = list(BASIS_LETTERS + PROJECTOR_LETTERS)
    unknown = [name for name in used if name not in stated and name.upper() not in known]
    spelled = {name.lower(): name for name in used}
    for usual in _USUAL:
        if usual.keys() <= spelled.keys():
            stated = {spelled[name]: meaning for name, meaning in usual.items()} | stated
    if rest := [name for name in unknown if name not in stated]:
        example = setting("bases", {rest[0]: [1, 1j]})
        return f"Give the ket of each of {', '.join(rest[:12])} in the form " + example
    others = [name for name in used if name not in stated]
    kept = f" The letters {', '.join(others)} keep their meaning as polarisations." * bool(others)
    meant = ", ".join(f"{name} is {stated[name]}" for name in stated if name not in (own or ()))
    return Message(kept.lstrip() + " " * bool(kept) + f"If {meant}, use ") + to_paste(
        "bases", stated
    )


def eigenstate_bases(cells: Iterable[str], own: Mapping[str, Any] | None) -> Message | None:
    """The remedy for names such as xp and xm, which give an axis and then a sign."""
    names = dict.fromkeys(name for cell in cells for name in _SEPARATORS.split(cell[:100]))
    found = {name: _EIGENSTATES.get(name.lower()) for name in names if name not in (own or ())}
    meant = {name: state for name, state in found.items() if state}
    if len(meant) < 2:
        return None
    condition = f"If {', '.join(meant)} are the plus and minus states of those axes, use "
    return condition + to_paste("bases", _listed(own or {}) | meant)


def _check_redefined(kets: Mapping[str, Any], own: Mapping[str, Any]) -> None:
    """A letter that is given its partner's ket leaves the partner none of its own."""
    for first, second in map(tuple, _ORTHOGONAL):
        is_alone = first in own and second not in own and {first, second} <= kets.keys()
        if is_alone and np.allclose(kets[first], kets[second], atol=1e-3):
            raise ambiguous(
                f"{first} and {second} would be the same state. To exchange the two, use "
                + to_paste("bases", _listed(own) | {second: first})
            )


def _listed(own: Mapping[str, Any]) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in own.items()}


def check_own_pair(kets: Mapping[str, Any], own: Mapping[str, Any]) -> None:
    """A lab with its own name for one of H and V has one for the other, as in early and late.

    `kets` has the projector of each name in use that stands for one ket of a qubit.
    """
    _check_redefined(kets, own)
    poles = {name: round(each[0, 0].real) for name, each in kets.items() if abs(each[0, 1]) < 1e-9}
    borrowed = [name for name in kets if name not in own]
    if len(set(poles.values())) != 1 or not borrowed or not poles.keys() <= own.keys():
        return
    name, is_first = next(iter(poles.items()))
    usual = [each for each in _USUAL if name.lower() in each]
    likely = [each for each in borrowed if any(each.lower() in pair for pair in usual)] or borrowed
    stated = _listed(own)
    raise ambiguous(
        f"no label stands for the state orthogonal to {brief(name)}, and {', '.join(borrowed)} "
        f"would be read as polarisations. If {likely[0]} is that state, or else to keep it as it "
        "is, use "
        + to_paste(
            "bases",
            stated | {likely[0]: "V" if is_first else "H"},
            stated | {each: each.upper() for each in borrowed},
        )
    )
