"""Stage 4: each column gets its meaning, and the `Table` becomes an experiment."""
