"""The C++ core, with the fastest build of its inner loop that this processor can run."""

import os
from importlib import import_module
from importlib.util import find_spec

from rhobar._core import _bindings as kernels
from rhobar.array_types import ComplexArray, FloatArray

LEVELS = ("avx512", "avx2", "baseline")


def available_levels() -> list[str]:
    """The builds that are installed and that this processor can run, fastest first."""
    return [each for each in LEVELS if kernels.supports(each) and find_spec(f"{__name__}._{each}")]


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
inner_loop = kernels.Level(import_module(f"{__name__}._{level}").capsule)


def packed(draws: ComplexArray) -> FloatArray:
    """The d² real numbers of each state in (..., d, d). `kernels.packed_part` tells them apart."""
    stack = draws.reshape(-1, *draws.shape[-2:])
    return kernels.pack_states(stack).reshape(*draws.shape[:-2], -1)


__all__ = ["available_levels", "inner_loop", "kernels", "level", "packed"]
