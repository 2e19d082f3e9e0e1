"""OpenFOAM's tables, in which a vector or a tensor is a list of numbers in brackets."""

from __future__ import annotations

import re
from collections.abc import Iterator

from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.separators import split_text
from bayes_mfgp.tables.source import File

_NUMBER = r"[-+]?(?:[0-9.][0-9.eE+-]{0,30}|nan|inf)"
_ROW = re.compile(rf"[\w \t.+()-]*\( ?{_NUMBER}(?: +{_NUMBER})+ ?\)[\w \t.+()-]*")
# A name and what it has in brackets: between spaces, with a space before the bracket, or between tabs.
_HEADINGS = [re.compile(rf"(?=\S)({name})(?:\(([^()]*)\))?") for name in (r"[^\s()]*", r"[^\s()]* ?", r"[^\t()]*")]
_COMPONENTS = {3: "x y z", 6: "xx xy xz yy yz zz", 9: "xx xy xz yx yy yz zx zy zz"}
_LONGEST_ROW = 5000

# A number, or a list of these.
Shape = list["Shape"] | None


def recognises(file: File) -> bool:
    if not file.may_be_solver_output:
        return False
    rows = [line for line in file.start.split("\n") if line.strip() and not line.lstrip().startswith("#")][:20]
    return 2 * sum(map(_has_vectors, rows)) >= len(rows) > 0


def read(file: File) -> list[Page]:
    lines = file.text.split("\n")
    first = next(i for i, line in enumerate(lines) if _has_vectors(line))
    shapes = _shapes(lines[first])
    for i, line in enumerate(lines):
        if _has_vectors(line):
            if _shapes(line) != shapes:
                raise InputError(
                    f"{file.name}, line {i + 1}: its numbers are grouped unlike those of line {first + 1}."
                )
            lines[i] = re.sub("[()]", " ", line)
        elif names := _names(line, shapes):
            lines[i] = ("# " if line.lstrip().startswith("#") else "") + " ".join(f'"{name}"' for name in names)
    rows, separator = split_text("\n".join(lines), file.name, " ")
    return [Page(rows, separator=separator)]


def _has_vectors(line: str) -> bool:
    return "(" in line and len(line) < _LONGEST_ROW and _ROW.fullmatch(line) is not None


def _shapes(line: str) -> list[Shape]:
    """OpenFOAM nests two deep at most. Other brackets are passed over, and show as a wrong number of cells."""
    lists: list[list[Shape]] = [[]]
    for token in re.findall(r"[()]|[^\s()]+", line):
        if token == "(" and len(lists) < 3:
            lists[-1].append(inner := list[Shape]())
            lists.append(inner)
        elif token == ")" and len(lists) > 1:
            lists.pop()
        elif token not in "()":
            lists[-1].append(None)
    return lists[0]


def _names(line: str, shapes: list[Shape]) -> list[str]:
    """A name for each number, if `line` is a header with a name for each of `shapes`."""
    line = line[:_LONGEST_ROW].lstrip("# \t").rstrip()
    readings = ([found.groups("") for found in pattern.finditer(line) if found[0]] for pattern in _HEADINGS)
    headings = next((reading for reading in readings if len(reading) == len(shapes)), [])
    if len(headings) != len(shapes) or any(re.fullmatch(_NUMBER, name) for name, _ in headings):
        return []
    return [
        column
        for (name, parts), shape in zip(headings, shapes, strict=True)
        for column in _spread(name.strip() if shape or not parts else f"{name}({parts})", parts, shape)
    ]


def _spread(name: str, parts: str, shape: Shape) -> Iterator[str]:
    if shape is None:
        yield name
        return
    endings = parts.replace(",", " ").split()
    if len(endings) != len(shape):
        endings = _COMPONENTS.get(len(shape), "").split() or [str(i + 1) for i in range(len(shape))]
    for ending, inner in zip(endings, shape, strict=True):
        yield from _spread(f"{name}_{ending}" if name else ending, "", inner)
