"""What a camera sends with its density, so that the centre can judge each box against each track."""

from __future__ import annotations

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes, Columns

EDGES = "edges"  # (m, 4, 4) of each detection, in the camera's level frame: x ahead, y to the left and z up
HEIGHT = "camera_height"  # (1,) of the scan: m above the ground


def height_in(columns: Columns) -> float | None:
    """None unless they are a camera's."""
    values = columns.get(HEIGHT)
    is_height = values is not None and values.shape == (1,) and values.dtype.kind == "f"
    return float(values[0]) if values is not None and is_height and 0 < values[0] < limits.RANGE else None


def edges_in(attributes: Attributes | None) -> Array | None:
    """None unless every detection has its own."""
    values = attributes.columns.get(EDGES) if attributes else None
    if values is None or values.shape[1:] != (4, 4) or values.dtype.kind != "f":
        return None
    return values.astype(float, copy=False) if (np.abs(values) < 1.01).all() else None
