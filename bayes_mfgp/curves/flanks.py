"""The steep stretches of one curve: shocks, fronts, and the sides of peaks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from bayes_mfgp.curves.runs import Trace

MOST_FLANKS = 8
# A flank moves the curve by this share of its level's range, and stands out by this share of its own slope.
LEAST_HEIGHT, LEAST_PROMINENCE = 0.01, 0.3
# Its place is the centre of the slope above this share of the way down from its peak.
DEPTH = 0.8
NOISE_MARGIN = 5.0


class Flanks(NamedTuple):
    """Each is (flanks,), in the order of their places."""

    place: np.ndarray
    height: np.ndarray  # negative where the curve falls
    width: np.ndarray

    @property
    def strength(self) -> np.ndarray:
        return np.abs(self.height) / np.sqrt(self.width)


def find_flanks(trace: Trace, span: float, noise: float) -> Flanks:
    """`span` is the range of the level's values, and `noise` their scatter from point to point."""
    z, y = trace
    blur = min(len(z) / 60, 10 * np.sqrt(len(z)) * noise / span)
    if blur > 0.5:
        y, noise = scipy.ndimage.gaussian_filter1d(y, blur, mode="nearest"), 0.3 * noise / blur**1.5
    steps, middles, cells = np.diff(y), (z[1:] + z[:-1]) / 2, np.arange(len(z) - 1)
    slope, found = steps / np.diff(z), []
    for signed in (np.maximum(slope, 0), np.maximum(-slope, 0)):
        peaks, facts = scipy.signal.find_peaks(signed, prominence=LEAST_HEIGHT * span)
        least = np.maximum(LEAST_PROMINENCE * signed[peaks], NOISE_MARGIN * 1.4 * noise / np.diff(z)[peaks])
        if not len(peaks := peaks[facts["prominences"] > least]):
            continue
        for _, floor, left, right in zip(*scipy.signal.peak_widths(signed, peaks, DEPTH), strict=True):
            inside = slice(int(np.ceil(left)), int(right) + 1)
            mass = (signed[inside] - floor) * np.diff(z[inside.start : inside.stop + 1])
            start, end = np.interp([left, right], cells, middles)
            height = np.diff(np.interp([start, end], z, y)).item()
            if abs(height) > LEAST_HEIGHT * span:
                found.append((mass @ middles[inside] / mass.sum(), height, end - start))
    every = Flanks(*np.reshape(sorted(found), (-1, 3)).T)
    strongest = np.sort(np.argsort(-every.strength)[:MOST_FLANKS])
    return Flanks(*(column[strongest] for column in every))
