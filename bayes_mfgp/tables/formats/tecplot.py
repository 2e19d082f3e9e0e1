"""Tecplot's text files in point format. Several zones become a column of levels."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from math import prod

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import fold
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.rows import Row
from bayes_mfgp.tables.source import File

_VARIABLES = re.compile(r"^(?:[ \t]*|title[ \t]*=.{0,300}?)\bvariables[ \t]*=(.*)", re.IGNORECASE | re.MULTILINE)
_ZONE = re.compile(r"zone\b", re.IGNORECASE)
_SETTING = re.compile(r'\b(\w{1,20})\s*=\s*(?:"([^"]*)"|([^\s,]+))')
_NAME = re.compile(r""""([^"]*)"|'([^']*)'|([^\s,]+)""")


@dataclass
class _Zone:
    line: int
    settings: dict[str, str] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)


def recognises(file: File) -> bool:
    found = _VARIABLES.search(file.start)
    # A CSV file may list its variables in a title, too.
    marked = found and ('"' in found[1] or re.search(r"(?im)^[ \t]*zone\b", file.start))
    return file.form.header_line is None and bool(marked)


def read(file: File) -> list[Page]:
    names, zones = _parse(file)
    if not names or not zones:
        raise InputError(f"{file.name} starts as a Tecplot file, but has no {'points' if names else 'variables'}.")
    points = [_points(zone, len(names), file.name) for zone in zones]
    rows = [row for own in points for row in own]
    limits.check_table_size(len(rows), len(names), file.name)
    if len(zones) == 1 or "fidelity" in map(fold, names):
        return [Page(rows, names, " ")]
    for i, (zone, own) in enumerate(zip(zones, points, strict=True)):
        for row in own:
            row.cells.append(zone.settings.get("t", "").strip() or f"level {i}")
    return [Page(rows, [*names, "fidelity"], " ", (f"{file.name}: each zone was taken for a level.",))]


def _parse(file: File) -> tuple[list[str], list[_Zone]]:
    limits.check_table_size(file.text.count("\n"), 1, file.name)
    names: list[str] = []
    lists: dict[int, list[str]] = {}
    zones: list[_Zone] = []
    naming = False
    for number, line in enumerate(map(str.strip, file.text.split("\n")), start=1):
        if not line or line.startswith("#"):
            continue
        if found := _VARIABLES.match(line):
            lists[number], naming = (names := _listed(found[1])), True
        elif naming and line[0] in "\"'":
            names += _listed(line)
        elif _ZONE.match(line) or (line[0].isalpha() and "=" in line):
            naming = False
            zones += [_Zone(number)] if _ZONE.match(line) else []
            if zones and not zones[-1].rows:
                zones[-1].settings |= {key.lower(): quoted or plain for key, quoted, plain in _SETTING.findall(line)}
        else:
            naming, zones = False, zones or [_Zone(number)]
            zones[-1].rows.append(Row(number, line.replace(",", " ").split()))
    if other := [number for number, listed in lists.items() if listed != names]:
        raise InputError(f"{file.name}, line {other[0]}: these variables differ from those further down.")
    return names, zones


def _listed(text: str) -> list[str]:
    return ["".join(spellings).strip() for spellings in _NAME.findall(text)]


def _points(zone: _Zone, width: int, name: str) -> list[Row]:
    """One row for each point, checked against the size that the zone states."""
    where, settings, rows = f"{name}, line {zone.line}", zone.settings, zone.rows
    packing = settings.get("datapacking", settings.get("f", "")).lower()
    if packing not in ("", "point") or settings.get("zonetype", "").lower().startswith("fe"):
        raise InputError(f"{where}: this zone is in block or finite-element format. Save it in point format.")
    sizes = [int(settings[axis]) for axis in "ijk" if re.fullmatch("[0-9]{1,9}", settings.get(axis, ""))]
    values = [(row.line, cell) for row in rows for cell in row.cells]
    if packing and sizes and len(rows) > prod(sizes) and len(values) == prod(sizes) * width:  # long points wrap
        rows = [Row(values[i][0], [cell for _, cell in values[i : i + width]]) for i in range(0, len(values), width)]
    for row in rows:
        if len(row.cells) != width:
            raise InputError(f"{name}, line {row.line} has {len(row.cells)} values, but there are {width} variables.")
    if not rows:
        raise InputError(f"{where}: this zone has no points. Delete it.")
    if sizes and prod(sizes) != len(rows):
        raise InputError(f"{where}: this zone states {prod(sizes):,} points, but has {len(rows):,}. Correct its size.")
    return rows
