"""The plain records that inference fills in and that reports read."""
