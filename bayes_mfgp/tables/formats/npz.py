"""NumPy's .npz archives. Arrays of Python objects are pickles, and are never opened."""

from __future__ import annotations

import io
from math import prod

import numpy as np
from numpy.lib import format as npy

from bayes_mfgp.data import limits
from bayes_mfgp.runtime.overrides import ignoring_warnings
from bayes_mfgp.tables.archives import ZIP_SIGNATURE, check_unpacked_size, checked_zip, refusing_damage
from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.source import File
from bayes_mfgp.tables.variables import Unreadable, Variables, pages_of


def recognises(file: File) -> bool:
    # The name of the first member follows its header of 30 bytes.
    length = int.from_bytes(file.content[26:28], "little")
    return file.content.startswith(ZIP_SIGNATURE) and file.content[30 : 30 + length].endswith(b".npy")


def read(file: File) -> list[Page]:
    variables: Variables = {}
    with refusing_damage(f"{file.name} is a damaged .npz archive. Save it again."), checked_zip(file) as archive:
        for member in archive.namelist():
            if member.endswith(".npy") and (value := _variable(archive.read(member), file.name)) is not None:
                variables[member.removesuffix(".npy")] = value
        return pages_of(variables, file)


def _variable(content: bytes, name: str) -> np.ndarray | Unreadable | Variables | None:
    stream = io.BytesIO(content)
    with ignoring_warnings(".*header"):  # about headers that Python 2 wrote
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, kind = read_header(stream)
        if kind.hasobject:  # a single object is a dictionary of settings or the like
            why = "holds Python objects, which are unsafe to open. Save it with .astype(float) or .astype(str)"
            return Unreadable(why) if shape else None
        check_unpacked_size(prod(shape) * kind.itemsize, name)
        limits.check_value_count(prod(shape), name)
        values = npy.read_array(io.BytesIO(content), allow_pickle=False)
    return {field: values[field] for field in kind.names} if kind.names else values
