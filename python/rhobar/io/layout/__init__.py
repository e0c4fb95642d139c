"""Stage 3: a `Grid` becomes a `Table`, with a header, columns and the rows that are data."""
