"""Tables with one row per setting or one row per projector, from text, workbooks and frames.

Each source becomes a `Grid` of text cells. `layout` finds the header and the data in it, `roles`
says what each column is, and `convert` makes the `Experiment`.
"""
