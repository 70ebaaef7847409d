"""Decisions as pages, each made from its record in the log alone. The workbench shows the same parts."""
