"""A map as the page draws it."""

from __future__ import annotations

import base64
from io import BytesIO
from typing import NamedTuple

import numpy as np
from PIL import Image

from hfusion_ros.arrays import Array
from hfusion_ros.sensing.grid import UNKNOWN, Grid
from hfusion_ros.sensing.view import as_points

_PIXELS = 1500
_PALETTE = [0, 0, 0, 26, 30, 37, 105, 113, 125]  # unknown, free and occupied


class MapPicture(NamedTuple):
    address: str  # a PNG, as a data URL
    corners: Array  # (4, 2) in the world, its origin first
    pixel: float  # m


def map_picture(grid: Grid) -> MapPicture | None:
    """Of the known part, shrunk so that thin walls remain."""
    known = grid.cells != UNKNOWN
    rows, columns = np.flatnonzero(known.any(1)), np.flatnonzero(known.any(0))
    if not len(rows):
        return None
    bottom, top, left, right = rows[0], rows[-1] + 1, columns[0], columns[-1] + 1
    cells = grid.cells[bottom:top, left:right]
    shrink = -(-max(cells.shape) // _PIXELS)
    for axis in (0, 1):
        cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], shrink), axis)
    image = Image.fromarray((cells != UNKNOWN).astype(np.uint8) + (cells >= grid.threshold))
    image.putpalette(_PALETTE)
    image.save(file := BytesIO(), "PNG", transparency=0)
    corners = np.array([complex(column, row) for column in (left, right) for row in (bottom, top)])
    corners = complex(*grid.origin) + grid.resolution * np.exp(1j * grid.yaw) * corners
    address = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    return MapPicture(address, as_points(corners), shrink * grid.resolution)
