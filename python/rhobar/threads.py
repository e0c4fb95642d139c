"""Keeps NumPy's threads out of the way of rhobar's own."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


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
