"""What the simulators of states and of processes share. It shares no code with the model."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray

FORMS = ("walk", "ramp", "sine", "jump")
TYPOS = ("digit", "swap", "drop")
_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class WrongCount(NamedTuple):
    """The row and the column count from 0."""

    row: int
    column: int
    counted: int
    written: int


class Run(NamedTuple):
    """`truth` is the mean over the rows: a density matrix, or a process's Kraus operators."""

    data: Any
    truth: ComplexArray
    wrong: WrongCount | None


def errors(size: float, shape: int | tuple[int, ...], random: np.random.Generator) -> FloatArray:
    """Independent and normal. A fault that is absent draws nothing, so it moves no seeded count."""
    return size * random.normal(size=shape) if size else np.zeros(shape)


def turn(vector: FloatArray) -> ComplexArray:
    """Turns the Bloch sphere about this vector, by its length in radians."""
    half = np.linalg.norm(vector) / 2
    along = np.tensordot(vector, _PAULI, 1) / 2
    return np.asarray(np.cos(half) * np.eye(2) - 1j * np.sinc(half / np.pi) * along)


def path(
    form: str, size: float, rows: int, random: np.random.Generator, axes: int = 1
) -> FloatArray:
    """A slow change, as [row, axis], with a mean of 0 and a root mean square of exactly `size`.

    A sine has from half a period to two in the run, and a jump comes in the middle half.
    """
    if form not in FORMS:
        raise ValueError(f"form: expected one of {FORMS}, got {form!r}")
    if not size:
        return np.zeros((rows, axes))
    time = np.linspace(0, 1, rows)[:, np.newaxis]
    if form == "walk":
        shape = random.normal(size=(rows, axes)).cumsum(axis=0)
    elif form == "sine":
        shape = np.sin(2 * np.pi * (random.uniform(0.5, 2) * time + random.random(axes)))
    else:
        shape = time if form == "ramp" else time > random.uniform(0.25, 0.75)
    moves = shape * (1 if form == "walk" else random.normal(size=axes))
    moves = moves - moves.mean(axis=0)
    return np.asarray(size * moves / np.sqrt(np.mean(moves**2)))


def mistyped(count: int, how: str | float, random: np.random.Generator) -> int:
    """Another leading digit, the first two swapped, any one dropped, or the count times `how`."""
    text = str(count)
    if not isinstance(how, str):
        return round(count * how)
    if how == "digit":
        return int(random.choice([each for each in "123456789" if each != text[0]]) + text[1:])
    if how == "swap":
        return int(text[1:2] + text[0] + text[2:])
    if how == "drop":
        place = random.integers(len(text))
        return int(text[:place] + text[place + 1 :] or 0)
    raise ValueError(f"wrong_count: expected a factor or one of {TYPOS}, got {how!r}")


def with_wrong_count(
    table: Any,
    how: str | float | None,
    random: np.random.Generator,
    is_possible: Callable[[Any], bool] = lambda _: True,
) -> tuple[Any, WrongCount | None]:
    """Changes one count at random, of those that the mistake changes, and says which."""
    if how is None:
        return table, None
    for place in random.permutation(table.size):
        row, column = divmod(int(place), table.shape[1])
        changed, counted = table.copy(), int(table[row, column])
        changed[row, column] = written = mistyped(counted, how, random)
        if written != counted and is_possible(changed):
            return changed, WrongCount(row, column, counted, written)
    raise ValueError(f"wrong_count: {how!r} can change none of these counts")
