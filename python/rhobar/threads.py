"""Keeps NumPy's threads out of the way of rhobar's own."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

_T = TypeVar("_T")
_R = TypeVar("_R")


class _Holders:
    """The first to come sets the limit, and the last to go lifts it."""

    def __init__(self) -> None:
        self.lock, self.count, self.limit = threading.Lock(), 0, ExitStack()

    def after_fork(self) -> None:
        self.lock, self.count = threading.Lock(), 0
        self.limit.close()


_holders = _Holders()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_holders.after_fork)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """After a product of small matrices, OpenBLAS's threads spin and take cores from the chains."""
    with _holders.lock:
        if _holders.count == 0:
            _holders.limit.enter_context(_libraries().limit(limits=1))
        _holders.count += 1
    try:
        yield
    finally:
        with _holders.lock:
            _holders.count = max(_holders.count - 1, 0)
            if _holders.count == 0:
                _holders.limit.close()


def map_on_threads(function: Callable[[_T], _R], items: Sequence[_T], threads: int) -> list[_R]:
    """For work that releases the GIL."""
    if threads <= 1:
        return list(map(function, items))
    with ThreadPoolExecutor(min(threads, len(items))) as pool:
        return list(pool.map(function, items))
