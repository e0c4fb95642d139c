"""Bayesian quantum state tomography from raw detector counts."""

import lazy_loader

from rhobar import errors, version  # noqa: F401

# The public names are listed in __init__.pyi, and loaded on first use to keep the import quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
