"""From a path to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import re
import sys
from dataclasses import dataclass, field
from functools import cached_property

from bayes_mfgp.data import limits
from bayes_mfgp.errors import InputError
from bayes_mfgp.runtime.files import PathLike, as_path
from bayes_mfgp.tables.options import Format, option

# UTF-32 comes first because its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or CSV",
    b"\x89HDF": "a NetCDF or HDF5 file, such as a saved fit. A table is needed here",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"\x93NUMPY": "a NumPy array. Save it with numpy.savez or numpy.savetxt",
}
# What Western units and punctuation are made of, as in `Å²·s`.
_WESTERN_SIGNS = "°±²³µ·×÷¹º¼½¾‰–—’“”«»€£§ÅØø\u00a0".encode("cp1252")


@dataclass
class File:
    """A file's content, its name for messages, and the caller's options for reading it."""

    content: bytes
    name: str
    form: Format
    # What was assumed of the file as a whole.
    notes: list[str] = field(default_factory=list)

    @cached_property
    def text(self) -> str:
        text, note = _decode(self.content, self.name, self.form.encoding)
        self.notes += [note] if note else []
        return text

    @property
    def start(self) -> str:
        """Enough whole lines of the text to tell its format by."""
        return self.text if len(self.text) < 20_000 else self.text[:20_000].rpartition("\n")[0]

    @property
    def may_be_solver_output(self) -> bool:
        """A caller who says where the header is, or what divides the cells, wants the text read as it stands."""
        return self.form.header_line is None and self.form.separator in (None, " ")


def source_name(path: PathLike) -> str:
    return "standard input" if str(path) == "-" else str(path)


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, or of standard input for `-`."""
    file, name = as_path(path), source_name(path)
    try:
        if str(path) == "-":
            if not hasattr(sys.stdin, "buffer") or sys.stdin.isatty():
                raise InputError("Nothing is piped to standard input. Give a file name in place of '-'.")
            content = sys.stdin.buffer.read(limits.MAX_FILE_BYTES + 1)
        else:
            limits.check_file_size(file.stat().st_size, name)
            with file.open("rb") as stream:
                content = stream.read(limits.MAX_FILE_BYTES + 1)  # a pipe has no size until it is read
    except OSError as error:
        raise InputError(f"Cannot read {name}: {(error.strerror or str(error)).lower()}.") from error
    limits.check_file_size(len(content), name)
    return content


def _decode(content: bytes, name: str, encoding: str | None) -> tuple[str, str | None]:
    """The text with Unix line endings, and a note if its encoding was a guess."""
    for magic, what in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise InputError(f"{name} is {what}.")
    note = None
    encoding = encoding or _evident_encoding(content)
    if encoding is None:
        encoding = _likely_code_page(content)
        note = f"{name} was read as {encoding}. If its names look wrong, give {option('encoding')}."
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: this is not {encoding} text. Save the file as UTF-8, or give {option('encoding')}."
        ) from error
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{encoding!r} is not a text encoding. Try utf-8, utf-16 or cp1252.") from error
    if "\0" in text:
        raise InputError(f"{name} is not a text table, or it is damaged. Save it as CSV or .xlsx.")
    # Joining files leaves byte-order marks in the middle, logs have colour codes, and DOS ends a file with Ctrl-Z.
    text = re.sub("[\ufeff\u200b\u200e\u200f]|\x1b\\[[0-9;]*m", "", text).rstrip("\x1a")
    return re.sub("\r\n?|[\x85\u2028]", "\n", text), note


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:4000]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:  # the digits of a table have a zero high byte
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _likely_code_page(content: bytes) -> str:
    """A lone `µ` or `°` is too little for statistics, so only whole foreign words go to the detector."""
    runs = re.finditer(rb"([A-Za-z]?)([\x80-\xff]{3,})(?=([A-Za-z]?))", content)
    if not re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) and not any(_is_foreign(*run.groups()) for run in runs):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b"\n".join(line for line in content[:100_000].splitlines() if not line.isascii())
    best = from_bytes(words[:5000], cp_exclusion=["utf_16", "utf_16_le", "utf_16_be"]).best()
    return best.encoding if best else "cp1252"


def _is_foreign(before: bytes, run: bytes, after: bytes) -> bool:
    """Western text has runs of bytes past ASCII too: signs, or up to three accented letters within a word."""
    letters = run.translate(None, _WESTERN_SIGNS)
    within_word = bool(before or after) and len(letters) <= 3 and all(byte >= 0xC0 for byte in letters)
    return bool(letters) and not within_word
