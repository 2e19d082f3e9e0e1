"""Choosing a Structure by its evidence. A new kind of choice is a file in choices/."""
