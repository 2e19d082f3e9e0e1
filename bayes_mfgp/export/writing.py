"""Writing the ONNX file, once it has been checked."""

from __future__ import annotations

from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.files import PathLike, atomic_write


def write_onnx(posterior: Posterior, path: PathLike) -> None:
    try:
        import onnx  # noqa: F401
        import onnxruntime  # noqa: F401
    except ImportError as error:
        raise InputError(
            'Exporting needs onnx and onnxruntime. Install the extra that has them: pip install "bayes-mfgp[onnx]"'
        ) from error
    from bayes_mfgp.export.agreement import check_agreement
    from bayes_mfgp.export.assembly import onnx_model

    with atomic_write(path) as temporary:
        temporary.write_bytes(onnx_model(posterior).SerializeToString())
        check_agreement(posterior, temporary)
