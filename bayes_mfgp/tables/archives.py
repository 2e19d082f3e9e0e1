"""Guards for the binary formats: damage is an InputError, and nothing unpacks past the limit."""

from __future__ import annotations

import copy
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from bayes_mfgp.data import limits
from bayes_mfgp.errors import DataWarning, InputError
from bayes_mfgp.tables.source import File

ZIP_SIGNATURE = b"PK\x03\x04"


@contextmanager
def refusing_damage(message: str) -> Iterator[None]:
    """A damaged file surfaces as whatever its zip, XML, HDF5 or Arrow parser happens to raise."""
    try:
        yield
    except (InputError, DataWarning):  # the caller may have turned warnings into errors
        raise
    except Exception as error:
        raise InputError(message) from error


def check_unpacked_size(size: int, name: str) -> None:
    limits.check_file_size(size, f"{name}, once unpacked,")


def checked_zip(file: File) -> zipfile.ZipFile:
    """The archive, if its members are no larger than they claim and within the limit."""
    archive = zipfile.ZipFile(io.BytesIO(file.content))
    check_unpacked_size(sum(member.file_size for member in archive.infolist()), file.name)
    for member in archive.infolist():
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("other methods can't be unpacked a piece at a time")
        longer = copy.copy(member)
        longer.file_size += 1
        with archive.open(longer) as stream:
            if sum(map(len, iter(lambda: stream.read(2**20), b""))) != member.file_size:
                raise zipfile.BadZipFile("a member is not of the size that it claims")
    return archive
