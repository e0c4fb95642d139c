"""Bayesian quantum state tomography from raw detector counts."""
