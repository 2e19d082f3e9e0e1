"""Saving and loading a fit. docs/saved-fits.md describes the format."""

from __future__ import annotations

import json
from typing import Any

from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.files import PathLike, as_path, atomic_write
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.storage import checks, container
from bayes_mfgp.storage.compound import Packed, Whole, pack_whole, unpack_whole
from bayes_mfgp.storage.container import Arrays, Contents, damaged
from bayes_mfgp.storage.contents import pack, unpack
from bayes_mfgp.storage.migrations import upgraded
from bayes_mfgp.storage.settings import OWN_CODE, arguments_needed


def save(posterior: Posterior | Whole, path: PathLike) -> None:
    encoded = container.encode(contents_of(posterior))
    with atomic_write(path) as temporary:
        temporary.write_bytes(encoded)
    if needed := arguments_needed(posterior.settings):
        warn(
            f"A saved fit holds no code, so {path} lacks {' and '.join(OWN_CODE[name] for name in needed)}. Open it "
            f"with load(path, {', '.join(f'{name}=...' for name in needed)}), passing the same that the model had."
        )


def load(path: PathLike, *, kernel: Any = None, features: Any = None, priors: Any = None) -> Posterior | Whole:
    source = as_path(path)
    try:
        contents, intact = container.read(source)
        return posterior_from(contents, {"kernel": kernel, "features": features, "priors": priors}, intact)
    except InputError as error:
        raise InputError(f"Cannot load {path}. {error}") from error


def contents_of(posterior: Posterior | Whole) -> Contents:
    metadata, arrays = _packed(posterior) if isinstance(posterior, Posterior) else pack_whole(posterior, _packed)
    return Contents(json.dumps(metadata, allow_nan=False), arrays)


def _packed(posterior: Posterior) -> Packed:
    metadata, arrays = pack(posterior)
    return metadata, arrays | (checks.reference_predictions(posterior) if _own_functions(posterior) else {})


@in_double
def posterior_from(contents: Contents, passed: dict[str, Any], intact: bool = True) -> Posterior | Whole:
    """`passed` holds the arguments of `load`, and `intact` says whether the checksum matched."""
    try:
        metadata = json.loads(contents.metadata)
    except (ValueError, RecursionError) as error:
        raise damaged("its metadata is not JSON") from error
    metadata, arrays = upgraded(metadata, contents.arrays, contents.version)

    def part(metadata: Any, arrays: Arrays) -> Posterior:
        posterior = unpack(metadata, arrays, passed)
        own = _own_functions(posterior) if intact else []
        checks.check_sites(posterior, own)
        if own:
            checks.check_predictions(posterior, arrays, own)
        return posterior

    is_whole = isinstance(metadata, dict) and "kind" in metadata
    found = unpack_whole(metadata, arrays, passed, part) if is_whole else part(metadata, arrays)
    # This late, so that a fault which can be named is named.
    if not intact:
        raise damaged("its contents have changed since it was saved")
    return found


def _own_functions(posterior: Posterior) -> list[str]:
    """Given the draws, the priors do not bear on the predictions."""
    return [name for name in arguments_needed(posterior.settings) if name != "priors"]
