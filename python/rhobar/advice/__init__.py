"""Tries other readings of an input, to word its refusal or to raise a doubt.

That needs a fit, which most files never do, so the modules are loaded when they are first used.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
