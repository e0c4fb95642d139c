"""Plain NumPy references and small helpers that several folders of tests share."""
