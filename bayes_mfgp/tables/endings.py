"""What the ending of a file's name promises of its content."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from bayes_mfgp.errors import warn

Content = Literal["CSV", "tab-separated text", "JSON", "HTML", "NetCDF"]

_SUITED: dict[Content, tuple[str, ...]] = {
    "CSV": (".csv", ".txt"),
    "tab-separated text": (".tsv", ".csv", ".txt"),
    "JSON": (".json", ".txt"),
    "HTML": (".html", ".htm"),
    "NetCDF": (".nc", ".h5", ".hdf5"),
}
# Any other ending, such as .dat, promises nothing.
_TELLING = {
    *(suffix for suffixes in _SUITED.values() for suffix in suffixes),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".pdf", ".doc", ".docx", ".pptx", ".md", ".tex", ".xml", ".yaml", ".yml"),
    *(".png", ".jpg", ".svg", ".parquet", ".npz", ".npy", ".mat", ".pkl", ".pickle", ".onnx", ".zip", ".gz"),
}


def warn_of_name(path: Path | None, content: Content) -> None:
    """A program that goes by the file's name would fail to open it."""
    if path is not None and path.suffix.lower() in _TELLING.difference(_SUITED[content]):
        warn(f"{path} is written as {content}, whatever its name says. End it in {_SUITED[content][0]}.")
