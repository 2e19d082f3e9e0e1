"""Whole curves as a few numbers: the places of their shocks, and the modes of what is left. NumPy only."""
