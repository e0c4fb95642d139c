"""A dictionary of draws, some of which are made only when they are first asked for."""

from collections import UserDict
from typing import Any


class DeferredDraws(UserDict[str, Any]):
    """A function stands for the draws that it makes, with one axis for chains and draws alike."""

    def __init__(self, entries: Any = None, leading: tuple[int, ...] = (-1,)) -> None:
        super().__init__(entries)
        self._leading = leading

    def __getitem__(self, name: str) -> Any:
        if callable(value := self.data[name]):
            made = value()
            value = self.data[name] = made.reshape(*self._leading, *made.shape[1:])
        return value
