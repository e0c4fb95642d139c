"""Loads the fastest build of the C++ core that this processor can run."""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from rhobar._core._probe import supports

LEVELS = ("avx512", "avx2", "baseline")


def available_levels() -> list[str]:
    """The builds that are installed and that this processor can run, fastest first."""
    return [each for each in LEVELS if supports(each) and find_spec(f"{__name__}._{each}")]


def _chosen_level() -> str:
    available = available_levels()
    wanted = os.environ.get("RHOBAR_KERNELS", "").strip().lower()
    if available and wanted in ("", *available):
        return wanted or available[0]
    raise ImportError(
        f"RHOBAR_KERNELS is {wanted!r}, but the kernels that are installed and that this "
        f"processor can run are: {', '.join(available) or 'none'}"
    )


level = _chosen_level()

if TYPE_CHECKING:
    from rhobar._core import _baseline as kernels
else:
    kernels = import_module(f"{__name__}._{level}")

__all__ = ["available_levels", "kernels", "level"]
