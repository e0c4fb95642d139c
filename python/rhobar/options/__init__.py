"""The options of an estimate: their table, their checks, and their defaults for given data."""
