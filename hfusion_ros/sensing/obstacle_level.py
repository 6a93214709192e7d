"""From which value a grid's cells are obstacles, when nobody has said."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.sensing.grid import OCCUPIED

LIKELY = 65  # map_server's usual occupied_thresh
_INSCRIBED = 99  # in a costmap
_SOME = 0.05
_MOST_CHECKED = 20_000


def obstacle_level(cells: Array) -> int:
    """100 in a map or a costmap, and less where walls are graded by probability, as Cartographer's are.

    A costmap has high values too, but its inflation always rises to a lethal cell. Graded walls have lower peaks.
    """
    width, flat = cells.shape[1], cells.ravel()
    high = np.flatnonzero(flat >= LIKELY)
    high = high[:: len(high) // _MOST_CHECKED + 1]
    inner = high[(high > width) & (high < flat.size - width) & ((high + 1) % width > 1) & (flat[high] < _INSCRIBED)]
    around = (width * np.arange(-1, 2)[:, None] + np.arange(-1, 2)).ravel()
    peaks = np.count_nonzero(flat[inner] == flat[inner[:, None] + around].max(1))
    return LIKELY if peaks > _SOME * np.count_nonzero(flat[high] >= _INSCRIBED) else OCCUPIED
