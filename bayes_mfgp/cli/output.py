"""Results to standard output or a file; notes and errors to standard error."""

from __future__ import annotations

import json
import math
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from bayes_mfgp.cli.fit_names import file_and_output
from bayes_mfgp.errors import DataWarning, InputError
from bayes_mfgp.runtime.files import atomic_write, check_writable
from bayes_mfgp.tables.endings import warn_of_name
from bayes_mfgp.tables.writing import Cell, write_table, write_workbook


@contextmanager
def results(path: Path | None = None) -> Iterator[TextIO]:
    """The stream for a result. A reader that has left, as `head` does, is no error and must not stop a fit."""
    if path is not None:
        with (
            suppress(BrokenPipeError),
            atomic_write(path) as temporary,
            temporary.open("w", encoding="utf-8", newline="") as stream,
        ):
            yield stream
        return
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"Cannot write to standard output: {error.strerror}.") from error


def say(text: str) -> None:
    with results() as stream:
        print(_printable(text), file=stream)


def tell(kind: str, text: str) -> None:
    """One line on standard error: a note, a warning or an error."""
    try:
        print(f"{kind}: {_printable(text)}", file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def write_rows(
    path: Path | None, names: Sequence[str], rows: Iterable[Sequence[Cell]], separator: str = ",", decimal: str = "."
) -> None:
    """A table of results: a workbook if `path` asks for one, else text. Names that are all empty are left out."""
    if path is not None and is_workbook(path):
        with suppress(BrokenPipeError), atomic_write(path) as temporary:
            write_workbook(temporary, [*([names] if any(names) else []), *rows])
        return
    warn_of_name(path, "tab-separated text" if separator == "\t" else "CSV")
    with results(path) as stream:
        write_table(stream, names, rows, separator, decimal)


def is_workbook(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".xlsx"


def write_json(value: Any, path: Path | None = None) -> None:
    warn_of_name(path, "JSON")
    with results(path) as stream:
        print(json.dumps(_finite(value), allow_nan=False), file=stream)


def check_outputs(outputs: Sequence[Path | None], inputs: Iterable[Path]) -> None:
    """Refuses, before any work, an output that can't be written or would overwrite another file of this command."""
    used = [file_and_output(path)[0] for path in inputs if str(path) != "-"]
    for path in outputs:
        if str(path) == "-":
            raise InputError("An output needs a file name, not '-'. Tables go to standard output without --out.")
        if path is not None and not check_writable(path, used).is_char_device():  # /dev/null may be named twice
            used.append(path)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Shows each DataWarning once, as a line of text with no file name or code."""
    seen: set[str] = set()
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any, **options: Any) -> None:
            if not issubclass(category, DataWarning):
                show_other(message, category, *rest, **options)
            elif str(message) not in seen:
                seen.add(str(message))
                tell("warning", without_python_hints(str(message)))

        warnings.showwarning = show
        warnings.simplefilter("always", DataWarning)
        yield


def without_python_hints(message: str) -> str:
    """Messages give an option for both interfaces, and here only the flag is of use."""
    return re.sub(r" \([a-z_]+=(?:[^()]*|\[[^\]]*\]) in Python\)", "", message)


def _printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def _discard(stream: TextIO) -> None:
    """Points the stream at the null device, or Python would fail to flush it once more at exit."""
    null = os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, stream.fileno())
    os.close(null)


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
