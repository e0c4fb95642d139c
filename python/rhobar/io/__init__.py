"""Readers and writers. Each makes or takes an `Experiment` and knows no sampler."""
