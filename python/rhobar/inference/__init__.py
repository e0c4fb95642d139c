"""From an `Experiment` to the C++ model, and from its results to a `Posterior` or a fit."""
