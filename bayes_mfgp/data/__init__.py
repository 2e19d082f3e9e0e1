"""Data sets, their scaling, and reading and writing tables."""
