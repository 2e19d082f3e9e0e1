"""Runs an exported model against `predict`, so that a file that would give other answers is never written."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import onnxruntime

from bayes_mfgp.data.coding import coded, whole_codes
from bayes_mfgp.errors import FitError, warn
from bayes_mfgp.posterior.posterior import Posterior

TOLERANCE = 0.01  # of `std`
# At a noise-free row `std` can be so small that rounding alone moves it. This is a share of the output's spread.
ROUNDING = 1e-5
POINTS_OF_EACH_KIND = 32


def check_agreement(posterior: Posterior, path: Path) -> None:
    x = _trial_points(posterior)
    expected = posterior.predict(x)
    options = onnxruntime.SessionOptions()
    options.log_severity_level, options.intra_op_num_threads = 4, 1
    try:
        found = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"]).run(None, {"x": x})
    except Exception as error:  # onnxruntime's errors have no base of their own
        raise FitError(f"onnxruntime cannot run the exported model, so it was not written: {error}") from error
    miss = np.abs(np.array(found) - [expected.mean, expected.std]).max(0)
    if (miss <= TOLERANCE * expected.std).all():
        return
    worst = f"The exported model differs from predict by up to {np.max(miss / expected.std):.1%} of std"
    spread = posterior.scaling.y_slopes(expected.mean, -1)
    if not (miss <= np.maximum(TOLERANCE * expected.std, ROUNDING * spread)).all():
        raise FitError(
            f"{worst}, so it was not written. Check that any kernel or feature map of your own treats each row on "
            "its own. If the rows are free of noise, giving them a small known noise makes the arithmetic steadier."
        )
    largest = miss[miss > TOLERANCE * expected.std].max()
    warn(f"{worst}, where std is so small that rounding shows. That is at most {largest:.1g} in the output's units.")


def _trial_points(posterior: Posterior) -> np.ndarray:
    """Top rows, where `std` is smallest; points between rows, which cross any jump; and points a little outside."""
    data, rng = coded(posterior.data), np.random.default_rng(0)
    every = posterior.scaling.x(np.concatenate([rows.x for rows in data.levels]))
    start, end = rng.choice(every, (2, POINTS_OF_EACH_KIND))
    between = start + rng.random((POINTS_OF_EACH_KIND, 1)) * (end - start)
    around = rng.uniform(-1.2, 1.2, between.shape)
    rows = rng.permutation(data.levels[-1].x)[:POINTS_OF_EACH_KIND]
    return np.r_[rows, whole_codes(data, posterior.scaling.unscaled_x(np.r_[between, around]))]
