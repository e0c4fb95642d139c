"""Readers and writers. Each makes or takes an `Experiment` and knows no sampler.

A file goes through four stages, a folder each: `decoding`, `grids`, `layout` and `meaning`. The
`dialects` skip the last two, and `formats` says which way a file takes.
"""

from rhobar.io.reading import read, read_process

__all__ = ["read", "read_process"]
