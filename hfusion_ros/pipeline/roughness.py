"""Whether readings have noise. Only then is it no chance if the same ones come twice.

A simulator without noise gives the same readings for as long as nothing moves, and so does a detector that rounds.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hfusion_ros.arrays import Array

SCANS = 7  # in a row, that are enough to tell
_FOLLOWED = 24  # rows
_ROUGH = 0.005  # of a third difference, in the readings' units. A walker's own are a tenth of that at 10 Hz
_STEPS = 4.5  # of the grid that they are rounded to. A reading that flips between two values gives four


def have_noise(scans: Sequence[Array], may_be_rounded: bool = True) -> bool:
    """Of successive scans, oldest first, with a row for each point. Ranges have one axis, and keep their beams."""
    if len(scans) < 4:
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        paths = _paths(scans)
        jerks = np.abs(np.diff(paths, 3, axis=0)).max(2)
        steps = np.diff(np.unique(paths[np.isfinite(paths)].round(6)))
    least = max(_ROUGH, _STEPS * steps.min()) if may_be_rounded and len(steps) else _ROUGH
    jerks = jerks[np.isfinite(jerks)]
    return len(jerks) > 0 and bool(np.median(jerks) > least)


def _paths(scans: Sequence[Array]) -> Array:
    """(scans, rows, axes): some rows of the last scan, each followed back by its nearest neighbours."""
    last = scans[-1]
    if last.ndim == 1:
        return np.array([scan for scan in scans if len(scan) == len(last)], float)[..., None]
    usable = last[np.isfinite(last).all(1)]
    paths = [usable[:: len(usable) // _FOLLOWED + 1].astype(float)]
    for scan in reversed(scans[:-1]):
        distances = np.nan_to_num(np.abs(paths[-1][:, None] - scan).sum(2), nan=np.inf)
        paths.append(scan[distances.argmin(1)])
    return np.array(paths)
