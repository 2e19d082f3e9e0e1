"""The arguments that several commands share, and the parsing of their values."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from bayes_mfgp.data.labels import Label, code_of
from bayes_mfgp.errors import InputError


def reading(help: str, metavar: str | None = None, *flags: str) -> Any:
    return Option(*flags, help=help, metavar=metavar, show_default=False, rich_help_panel="Reading the table")


SavedFit = Annotated[
    Path, Argument(metavar="FIT", help="A fit saved by the fit command; fit.nc:drag for one of its outputs.")
]
Method = Annotated[
    Literal["nuts", "map"], Option(help="nuts gives error bars that hold; map is quicker, and overconfident.")
]
Seed = Annotated[int, Option(min=0, max=2**32 - 1, metavar="N", help="The same seed gives the same result.")]
Json = Annotated[bool, Option("--json", help="Write the result as JSON, for scripts.")]
Strict = Annotated[bool, Option("--strict", help="Exit with status 3 if the diagnosis finds a problem.")]
ResultFile = Annotated[Path | None, Option(metavar="FILE", help="Write the result here, not to standard output.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Also draw the result, as .png, .svg or .pdf.")]
Bounds = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=LOW:HIGH",
        help="An input's range, if not that of the data; or some labels, as in NAME=A,B. Repeatable.",
    ),
]
Fixed = Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="Hold an input at a value or label. Repeatable.")]
Constraint = Annotated[
    list[str] | None,
    Option(metavar="RULE", help='A linear rule, as in "a + b <= 1". Repeatable. none lifts a rule that the rows obey.'),
]
Scatter = Annotated[
    list[str] | None,
    Option(
        "--input", metavar="NAME=KIND:A,B", help="An input's distribution, as in mach=normal:0.72,0.01. Repeatable."
    ),
]

SkipMissing = Annotated[bool, reading("Leave out rows with an empty cell, NaN or #N/A.", None, "--skip-missing")]
Sheet = Annotated[str | None, reading("The sheet of an .xlsx workbook, by name or position.", "SHEET")]
Separator = Annotated[str | None, reading("What divides the cells: ',', ';', '|', tab or space.", "MARK")]
Decimal = Annotated[str | None, reading("The decimal mark: '.' or ','.", "MARK")]
Encoding = Annotated[str | None, reading("The text encoding, such as cp1251.", "NAME")]
HeaderLine = Annotated[int | None, reading("The line with the column names; 0 if there is none.", "N")]


def numbers(texts: Sequence[str], flag: str) -> list[float]:
    """The values of an option that may be repeated or separated by commas."""
    return [number(part, flag) for text in texts for part in text.split(",")]


def region(
    bounds: Sequence[str] | None, fixed: Sequence[str] | None, labels: Mapping[str, Sequence[Label]]
) -> dict[str, Any]:
    """`--bounds` and `--fixed` as the keyword arguments of invert, suggest and sensitivity. `labels` is by category."""
    ranges: dict[str, Sequence[Label]] = {}
    for name, text in assignments(bounds, "--bounds", "mach=0.6:0.8").items():
        if name in labels:
            ranges[name] = text.split(",") if code_of(text, labels[name]) is None else [text]
            continue
        if len(ends := text.replace(",", ":").split(":")) != 2:
            raise InputError(f"--bounds takes a lower and an upper end, as in mach=0.6:0.8, not {text!r}.")
        ranges[name] = [number(end, "--bounds") for end in ends]
    held = assignments(fixed, "--fixed", "mach=0.7")
    values = {name: text if name in labels else number(text, "--fixed") for name, text in held.items()}
    return {"bounds": ranges or None, "fixed": values or None}


def constraints(texts: Sequence[str] | None) -> list[str] | None:
    return [text for text in texts if text.strip() != "none"] if texts else None


def scales(texts: Sequence[str] | None) -> str | dict[str, Any]:
    """`--scale` as the model's `scales`."""
    if not texts or list(texts) in (["auto"], ["linear"]):
        return texts[0] if texts else "auto"
    found: dict[str, Any] = {}
    for name, text in assignments(texts, "--scale", "Re=log").items():
        if text.strip() not in ("log", "linear", "auto") and text.count(":") != 1:
            raise InputError(f"--scale takes log, linear, or the ends of a share, as in {name}=0:1, not {text!r}.")
        found[name] = tuple(number(end, "--scale") for end in text.split(":")) if ":" in text else text.strip()
    return found


def assignments(texts: Sequence[str] | None, flag: str, example: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, _, value = text.rpartition("=")
        if not name.strip():
            raise InputError(f"{flag} takes a column's name first, as in {example}, not {text!r}.")
        if name.strip() in pairs:
            raise InputError(f"{flag} names {name!r} twice.")
        pairs[name.strip()] = value
    return pairs


def number(text: str, flag: str) -> float:
    try:
        if math.isfinite(value := float(text.replace("−", "-"))):
            return value
    except ValueError:
        pass
    raise InputError(f"{flag}: {text!r} is not a number.")
