"""MATLAB's .mat files of versions 5 to 7.

SciPy's reader is not used: it unpacks without a limit, and a damaged file can crash the whole process in it.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from math import prod

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.tables.archives import check_unpacked_size, refusing_damage
from bayes_mfgp.tables.matlab import OBJECT, SPARSE, STRUCTS, cell_array, char_array
from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.source import File
from bayes_mfgp.tables.variables import Unreadable, Variables, pages_of

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
# The codes for the types of elements, and for the classes of arrays, in MathWorks' "MAT-File Format".
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    17: "u2",
    18: "u4",
}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _SPARSE, _NUMERIC, _OPAQUE = 1, 2, 4, 5, range(6, 16), 17
_COMPLEX_FLAG = 0x800

Element = tuple[int, memoryview]


def recognises(file: File) -> bool:
    return file.content.startswith(b"MATLAB 5.0 MAT") or file.content[124:_HEADER_BYTES] in _BYTE_ORDERS


def read(file: File) -> list[Page]:
    with refusing_damage(f"{file.name} is a damaged MATLAB file. Save it again."):
        order = _BYTE_ORDERS[file.content[124:_HEADER_BYTES]]
        found = [_array(content, order, file.name) for content in _unpacked(file, order)]
        # The one with no name holds the insides of MATLAB's objects.
        return pages_of({name: value for name, value in found if name}, file, may_be_sorted=True)


def _unpacked(file: File, order: str) -> Iterator[memoryview]:
    size = 0
    for kind, content in _elements(memoryview(file.content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(content, 8)
            stated = 8 + struct.unpack(order + "2I", tag)[1]
            check_unpacked_size(size := size + stated, file.name)
            stream = zlib.decompressobj()
            kind, content = next(_elements(memoryview(stream.decompress(content, stated + 8)), order))
            if not stream.eof:
                raise ValueError("the stream does not end with its checksum")
        if kind != _MATRIX:
            raise ValueError("not a variable")
        yield content


def _elements(content: memoryview, order: str) -> Iterator[Element]:
    start = 0
    while start < len(content):
        kind, size = struct.unpack_from(order + "2I", content, start)
        if kind >> 16:  # up to four bytes fit inside the tag
            yield kind & 0xFFFF, content[start + 4 : start + 4 + min(kind >> 16, 4)]
            start += 8
            continue
        if start + 8 + size > len(content):
            raise ValueError("cut short")
        yield kind, content[start + 8 : start + 8 + size]
        start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _array(content: memoryview, order: str, source: str) -> tuple[str, np.ndarray | Unreadable | Variables]:
    if not content:
        return "", np.zeros(0)
    parts = _elements(content, order)
    flags = int(_numbers(next(parts), order)[0])
    kind = flags & 0xFF
    if kind == _OPAQUE:
        return _name(next(parts)[1]), OBJECT
    shape, name = tuple(_numbers(next(parts), order).tolist()), _name(next(parts)[1])
    if kind == _SPARSE:
        return name, SPARSE
    if min(shape) < 0:
        raise ValueError("a negative size")
    limits.check_value_count(prod(shape), source)
    if not prod(shape):
        return name, np.zeros(0)
    if kind in _NUMERIC:
        values = _numbers(next(parts), order).reshape(shape, order="F")
        return name, values.astype(complex) if flags & _COMPLEX_FLAG else values
    if kind == _CHAR:
        codes = _numbers(next(parts), order)  # MATLAB may store none for a blank
        return name, char_array(codes.reshape(shape, order="F")) if codes.size else codes
    if kind == _CELL:
        limits.check_table_size(prod(shape), 1, source)
        return name, cell_array([_array(next(parts)[1], order, source)[1] for _ in range(prod(shape))], shape)
    if kind == _STRUCT and prod(shape) == 1:
        width, names = int(_numbers(next(parts), order)[0]), next(parts)[1]
        fields = [_name(names[i : i + width]) for i in range(0, len(names), width)]
        return name, {field: _array(part, order, source)[1] for field, (_, part) in zip(fields, parts, strict=True)}
    return name, STRUCTS if kind == _STRUCT else OBJECT


def _numbers(element: Element, order: str) -> np.ndarray:
    kind, content = element
    if kind == _UTF8:
        return np.frombuffer(bytes(content).decode(errors="replace").encode("utf-32-le"), "<u4")
    return np.frombuffer(content, order + _TYPES[kind])


def _name(content: memoryview) -> str:
    return bytes(content).split(b"\0")[0].decode(errors="replace")
