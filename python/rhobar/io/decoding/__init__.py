"""Stage 1: a file's bytes become text, or a tree of plain values. Nothing is evaluated."""
