"""Formats that say themselves what their numbers mean, and so skip stages 3 and 4."""
