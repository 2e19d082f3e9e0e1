"""MATLAB's kinds of array, as both of its file formats hold them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayes_mfgp.tables.variables import Unreadable

OBJECT = Unreadable("is a MATLAB table, string or other object. Save it with writetable, or convert it with cellstr")
SPARSE = Unreadable("is sparse. Convert it with full")
STRUCTS = Unreadable("is an array of structs. Save it with struct2table and writetable")


def char_array(codes: np.ndarray) -> np.ndarray:
    """Each row of a matrix of characters is one text."""
    rows = codes.reshape(len(codes), -1).astype("<u2")
    return np.array([row.tobytes().decode("utf-16-le", "replace").rstrip("\0") for row in rows], dtype=object)


def cell_array(cells: Sequence[object], shape: tuple[int, ...]) -> np.ndarray | Unreadable:
    """`cells` run down the columns. Each must be one text, one number or empty."""
    values = [cell for cell in cells if isinstance(cell, np.ndarray) and cell.size <= 1]
    if len(values) < len(cells):
        return Unreadable("is a cell array that holds more than single values")
    return np.array([value.item() if value.size else None for value in values], dtype=object).reshape(shape, order="F")
