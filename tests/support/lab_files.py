"""Counts as labs record them, made without the package, and the options that messages offer."""

import ast
import itertools
import re
import shlex
import warnings
from functools import reduce

import numpy as np

import rhobar
from rhobar.cli import flags
from rhobar.cli.parser import build_parser
from rhobar.io.reading import read_quietly
from rhobar.messages import Message
from support.states import PAULI_BASES, lopsided_state

KETS = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, -1j], "L": [1, 1j]}
STATE = lopsided_state(4, seed=3, noise=0.1)
ALL_PAIRS = [a + b for a in KETS for b in KETS]
PAULI_PAIRS = [a + b for a in "ZXY" for b in "ZXY"]


def noisy(ket, purity=0.96):
    ket = np.array(ket) / np.linalg.norm(ket)
    return purity * np.outer(ket, ket.conj()) + (1 - purity) * np.eye(len(ket)) / len(ket)


def chance(state, *kets):
    ket = reduce(np.kron, (np.array(each) / np.linalg.norm(each) for each in kets))
    return (ket.conj() @ state @ ket).real


def projector_counts(state=STATE, labels=ALL_PAIRS, pairs=4000, seed=1, kets=KETS):
    means = np.array([chance(state, *map(kets.get, label)) for label in labels]) * pairs
    return dict(zip(labels, np.random.default_rng(seed).poisson(means).tolist(), strict=True))


def basis_counts(state=STATE, labels=PAULI_PAIRS, shots=4000, seed=2):
    random, counts = np.random.default_rng(seed), {}
    for label in labels:
        outcomes = itertools.product(*(PAULI_BASES[each] for each in label))
        counts[label] = random.multinomial(shots, [chance(state, *each) for each in outcomes])
    return {label: each.tolist() for label, each in counts.items()}


COUNTS, SHOTS = projector_counts(), basis_counts()
BY_PROJECTOR, BY_BASIS = map(rhobar.Experiment.from_counts, (COUNTS, SHOTS))


def table(header, rows, delimiter=","):
    lines = (row if isinstance(row, str) else delimiter.join(map(str, row)) for row in rows)
    return "\n".join([header, *lines] if header else lines) + "\n"


def with_columns(header, *columns):
    """The 36 labels and their counts, and then these columns."""
    return table(header, zip(COUNTS, COUNTS.values(), *columns, strict=True))


def content_of(data):
    """What was counted, for how long and with which effects, in no order."""
    rows = []
    for row, choices in enumerate(data.choices):
        effects = [each[choice] for each, choice in zip(data.effects, choices, strict=True)]
        parts = (np.ravel(effects).view(float), data.coincidences[row].ravel(), data.time[[row]])
        rows.append(tuple(np.concatenate(parts).round(9) + 0))
    return sorted(rows)


def strictly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", rhobar.RhobarWarning)
        return function(*arguments, **options)


def offered(message, path, before=None):
    """What each choice that a message offers gives, pasted in Python and in a shell."""
    value = r"(?:\{.*?\}(?!\})|\[.*?\]|'[^']*'|\d+|True|False)"
    text, typed = (each.split("\n")[0] for each in (message, Message(message).with_flags))
    choices = re.findall(rf"\b(?:\w+={value} with )*\w+={value}(?= or |[.;,] |\.?$)", text)
    word = r"""(?:"(?:[^"\\]|\\.)*"|[^\s;]*[^\s;.,])"""
    results = []
    for choice in choices:
        pairs = re.findall(rf"(\w+)=({value})(?: with |$)", choice)
        in_python = {name: ast.literal_eval(each) for name, each in pairs}
        spelt = " ".join(
            f"--(?:no-)?{name.replace('_', '-')}"
            + rf" (?!option|or |is |names |says ){word}" * (not isinstance(each, bool))
            for name, each in in_python.items()
        )
        found = re.search(spelt, typed)
        typed = typed[found.end() :]
        given = build_parser().parse_args(["check", "file", *shlex.split(found[0])])
        options = in_python, flags.keywords(given, flags.READING)
        first, second = (_attempt(path, (before or {}) | each) for each in options)
        assert first == second or type(first) is type(second) is rhobar.InputError
        results.append(first)
    assert results, message
    return results


def _attempt(path, options):
    try:
        return read_quietly(path, options, rhobar.Experiment)
    except rhobar.InputError as error:
        return error
