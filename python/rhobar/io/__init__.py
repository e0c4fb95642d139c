"""Readers and writers. Each makes or takes an `Experiment` and knows no sampler."""

from rhobar.io.reading import read, read_process

__all__ = ["read", "read_process"]
