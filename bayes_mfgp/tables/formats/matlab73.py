"""MATLAB's .mat files of version 7.3, which are HDF5 behind a header."""

from __future__ import annotations

import io
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.archives import check_unpacked_size, refusing_damage
from bayes_mfgp.tables.matlab import OBJECT, SPARSE, STRUCTS, cell_array, char_array
from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.source import File
from bayes_mfgp.tables.variables import Unreadable, Variables, pages_of

_DEEPEST = 8


def recognises(file: File) -> bool:
    return file.content.startswith(b"MATLAB 7.3 MAT")


def read(file: File) -> list[Page]:
    import h5py

    damaged = f"{file.name} is a damaged MATLAB file. Save it again."
    with refusing_damage(damaged), h5py.File(io.BytesIO(file.content), "r") as root:
        return pages_of(_Walk(root, file.name).fields(root, 0), file, may_be_sorted=True)


@dataclass
class _Walk:
    """Counts what it has read, since links and references can lead to one array many times."""

    root: Any
    name: str
    size: int = 0

    def fields(self, group: Any, depth: int) -> Variables:
        import h5py

        names = [name for name in group if not name.startswith("#")]  # those hold the insides of cells and objects
        if not all(isinstance(group.get(name, getlink=True), h5py.HardLink) for name in names):
            raise self._points_elsewhere()
        return {name: self._variable(group[name], depth + 1) for name in names}

    def _variable(self, item: Any, depth: int) -> np.ndarray | Unreadable | Variables:
        import h5py

        self._count(100)
        if depth > _DEEPEST:
            raise ValueError("the groups or references form a loop")
        kind = item.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if "MATLAB_sparse" in item.attrs:
            return SPARSE
        if "MATLAB_object_decode" in item.attrs:
            return OBJECT
        if isinstance(item, h5py.Group):
            return self.fields(item, depth) if kind in ("", "struct") else OBJECT
        if "MATLAB_empty" in item.attrs:
            return np.zeros(0)
        if h5py.check_ref_dtype(item.dtype):
            if kind != "cell":
                return STRUCTS
            references = self._values(item)
            limits.check_table_size(references.size, 1, self.name)
            cells = [self._variable(self.root[reference], depth + 1) for reference in references.ravel("F")]
            return cell_array(cells, references.shape)
        if item.dtype.kind not in "biuf":
            return Unreadable("does not hold real numbers")
        return char_array(self._values(item)) if kind == "char" else self._values(item)

    def _values(self, dataset: Any) -> np.ndarray:
        if dataset.external or dataset.is_virtual:
            raise self._points_elsewhere()
        self._count(max(prod(dataset.shape), prod(dataset.chunks or ())) * dataset.dtype.itemsize)
        limits.check_value_count(prod(dataset.shape), self.name)
        return np.asarray(dataset[()]).T  # MATLAB stores its arrays by column

    def _count(self, size: int) -> None:
        self.size += size
        check_unpacked_size(self.size, self.name)

    def _points_elsewhere(self) -> InputError:
        return InputError(f"{self.name} refers to data that it does not hold. Save the values themselves.")
