"""Stage 2: text, a workbook, a tree, a frame or a folder becomes a `Grid` of text cells."""
