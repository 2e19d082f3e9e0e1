"""Writing a file so that the one already there is never lost."""

from __future__ import annotations

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayes_mfgp.errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """`path` with `~` expanded, or an InputError if it is no file name."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InputError(f"Expected a file name, but got {path!r:.60}.")
    try:
        return Path(path).expanduser()
    except RuntimeError:  # "~$book.xlsx" names no user's home folder
        return Path(path)


def check_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Returns the file that `path` names, or raises InputError if it can't be written or is one of `inputs`."""
    given = as_path(path)
    try:
        if given.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
        if any(_same_file(given, as_path(source)) for source in inputs):
            raise InputError(f"Cannot write {path}: this command also uses that file. Choose another name.")
        if given.exists() and not os.access(given, os.W_OK):
            raise InputError(f"Cannot write {path}: the file is read-only. Choose another name.")
        if _is_stream(given):
            return given
        target = given.resolve()
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {given.parent}. Create it first.")
        with tempfile.TemporaryFile(dir=target.parent):
            return target
    except (OSError, RuntimeError) as error:  # RuntimeError: a loop of symbolic links
        raise InputError(f"Cannot write {path}: {_reason(error)}. Choose another place.") from error


@contextmanager
def atomic_write(path: PathLike) -> Iterator[Path]:
    """Yields a temporary path to write to. It replaces `path` only once it is complete and on the disk."""
    target = check_writable(path)
    stream = _is_stream(target)
    folder = Path(tempfile.gettempdir()) if stream else target.parent
    temporary = folder / f".{target.stem[:40]}.{secrets.token_hex(6)}.partial{target.suffix[:10]}"
    try:
        yield temporary
        with temporary.open("rb+") as written:
            if stream:
                with target.open("wb") as sink:
                    shutil.copyfileobj(written, sink)
                return
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Cannot write {path}: {_reason(error)}. Any earlier file is unchanged.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _is_stream(path: Path) -> bool:
    """A pipe or a device such as /dev/null must be written to, never replaced."""
    return path.is_char_device() or path.is_fifo()


def _same_file(a: Path, b: Path) -> bool:
    return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()


def _reason(error: Exception) -> str:
    number = getattr(error, "errno", None)
    return os.strerror(number).lower() if number else str(error)
