"""What the stages share: a `Grid`, and what one cell says as a label, a number or a heading."""
