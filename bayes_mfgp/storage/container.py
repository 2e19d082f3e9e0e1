"""The NetCDF container of a saved fit: a format version, one JSON text, arrays of numbers and a checksum."""

from __future__ import annotations

import hashlib
import io
from importlib.metadata import version
from math import prod
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import h5netcdf
import h5py
import numpy as np

from bayes_mfgp.errors import InputError

FORMAT, FORMAT_VERSION = "bayes-mfgp fit", 2
RELEASE = f"bayes-mfgp {version('bayes-mfgp')}"
HDF5_SIGNATURE, CLASSIC_SIGNATURE = b"\x89HDF\r\n\x1a\n", b"CDF"
# Three times the numbers in the largest data set that the limits allow.
MOST_NUMBERS = 2**28

REMEDY = "Copy it again from where it was saved, or fit again."
CUT_SHORT = f"The file is truncated, as by a copy or a download that stopped early. {REMEDY}"
FOREIGN = "It is a NetCDF or HDF5 file, but not a fit saved by bayes-mfgp."


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: np.ndarray


Arrays = dict[str, Variable]


class Contents(NamedTuple):
    metadata: str
    arrays: Arrays
    version: int = FORMAT_VERSION


def damaged(cause: str) -> InputError:
    return InputError(f"The file is damaged: {cause}. {REMEDY}")


def encode(contents: Contents) -> bytes:
    """The file is built in memory, because HDF5 does not recover well from a write that fails."""
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs["format"], file.attrs["format_version"] = FORMAT, np.int32(contents.version)
        file.attrs["written_by"] = RELEASE
        file.attrs["metadata"], file.attrs["checksum"] = contents.metadata, _checksum(contents)
        for name, (dimensions, values) in contents.arrays.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.dimensions[dimension] = size
            file.create_variable(name, dimensions, data=values)
    return buffer.getvalue()


def read(path: Path) -> tuple[Contents, bool]:
    """The contents, and whether they match their checksum."""
    try:
        with path.open("rb") as stream:
            _check_signature(stream.read(len(HDF5_SIGNATURE)))
            contents, checksum = _decode(stream)
    except OSError as error:
        raise InputError(f"{error.strerror or error}.") from error
    return contents, checksum == _checksum(contents)


def _check_signature(first: bytes) -> None:
    if not first:
        raise InputError(f"The file is empty. {REMEDY}")
    if first.startswith(CLASSIC_SIGNATURE):
        raise InputError(FOREIGN)
    if not HDF5_SIGNATURE.startswith(first):
        raise InputError(
            "It is not a saved fit, nor any NetCDF file. Give the file that fit.save or `fit --out` wrote."
        )
    if first != HDF5_SIGNATURE:
        raise InputError(CUT_SHORT)


def _decode(stream: BinaryIO) -> tuple[Contents, str]:
    try:
        # If h5netcdf is the first to meet a damaged root, its destructor prints a traceback.
        with h5py.File(stream, "r") as root:
            list(root.attrs)
        with h5netcdf.File(stream, "r", phony_dims="access") as file:
            saved = _format_version(file.attrs)
            variables = dict(file.variables)
            if any(np.dtype(variable.dtype).kind not in "if" for variable in variables.values()):
                raise damaged("a variable holds something other than numbers")
            if sum(prod(variable.shape) for variable in variables.values()) > MOST_NUMBERS:
                raise damaged(f"it claims to hold more than {MOST_NUMBERS:,} numbers")
            arrays = {name: Variable(item.dimensions, np.asarray(item[...])) for name, item in variables.items()}
            return Contents(str(file.attrs["metadata"]), arrays, saved), str(file.attrs["checksum"])
    except InputError:
        raise
    except Exception as error:  # HDF5 reports damage under half a dozen types
        if "truncated" in str(error) or stream.seek(0, io.SEEK_END) < 512:
            raise InputError(CUT_SHORT) from error
        raise damaged("NetCDF cannot read it") from error


def _format_version(attributes: Any) -> int:
    if str(attributes.get("format")) != FORMAT:
        raise InputError(FOREIGN)
    saved = attributes.get("format_version")
    if not isinstance(saved, np.integer) or saved < 1:
        raise damaged("it has no format version")
    if saved > FORMAT_VERSION:
        raise InputError(
            f"It has the newer format version {saved}, and {RELEASE} reads up to version "
            f"{FORMAT_VERSION}. Upgrade bayes-mfgp."
        )
    return int(saved)


def _checksum(contents: Contents) -> str:
    digest = hashlib.sha256(contents.metadata.encode(errors="replace"))
    for name in sorted(contents.arrays):
        digest.update(np.ascontiguousarray(contents.arrays[name].values, "<f8").tobytes())
    return digest.hexdigest()
