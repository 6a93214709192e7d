"""Points as text, in the manner of Google's encoded polylines. A lidar's return takes about two letters."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array

_SHIFTS = 5 * np.arange(8)  # bits
_MORE, _FIRST_LETTER = 32, 63


def encoded(points: Array) -> str:
    """Whole-numbered points (n, 2), each as its step from the last. Repeats are left out."""
    steps = np.diff(points, axis=0, prepend=0)
    steps = steps[steps.any(1)].ravel()
    rests = np.where(steps < 0, ~(steps << 1), steps << 1)[:, None] >> _SHIFTS
    letters = (rests & 31) + _MORE * (rests >= _MORE) + _FIRST_LETTER
    return letters[(rests > 0) | (_SHIFTS == 0)].astype(np.uint8).tobytes().decode()
