"""A `Posterior` put into words: as text, as a record for programs, and as a page."""
