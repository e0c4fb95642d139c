"""From an `Experiment` and its options to the C++ model, its draws and their checks."""
