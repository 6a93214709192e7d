"""A map, and the risk, as the page draws them."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from io import BytesIO
from typing import NamedTuple

import numpy as np
from PIL import Image

from hfusion_ros.arrays import Array
from hfusion_ros.sensing.grid import UNKNOWN, Grid
from hfusion_ros.sensing.view import as_points

_PIXELS = 1500
_MAP_COLOURS = "#1a1e25ff", "#69717dff"  # free and occupied
RISK_LEVELS = 1, 3, 6, 12, 25, 50  # percent, from which each of the colours holds
RISK_COLOURS = "#ff70001c", "#ff700040", "#ff700068", "#ff780094", "#ff9020b8", "#ffb450d0"


class MapPicture(NamedTuple):
    address: str  # a PNG, as a data URL
    corners: Array  # (4, 2) in the world, its origin first
    pixel: float  # m
    yaw: float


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
    shades = (cells != UNKNOWN).astype(np.uint8) + (cells >= grid.threshold)
    corners = _corners(grid, left, right, bottom, top)
    return MapPicture(_address(shades, _MAP_COLOURS), corners, shrink * grid.resolution, grid.yaw)


def risk_picture(risk: Grid) -> MapPicture:
    shades, (rows, columns) = np.digitize(risk.cells, RISK_LEVELS).astype(np.uint8), risk.cells.shape
    return MapPicture(_address(shades, RISK_COLOURS), _corners(risk, 0, columns, 0, rows), risk.resolution, risk.yaw)


def _corners(grid: Grid, left: int, right: int, bottom: int, top: int) -> Array:
    corners = np.array([complex(column, row) for column in (left, right) for row in (bottom, top)])
    return as_points(complex(*grid.origin) + grid.resolution * np.exp(1j * grid.yaw) * corners)


def _address(shades: Array, colours: Sequence[str]) -> str:
    """Shade 0 is clear, and 1 has the first colour."""
    image, palette = Image.fromarray(shades), [bytes(4), *(bytes.fromhex(colour[1:]) for colour in colours)]
    image.putpalette(b"".join(colour[:3] for colour in palette))
    image.save(file := BytesIO(), "PNG", transparency=bytes(colour[3] for colour in palette))
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
