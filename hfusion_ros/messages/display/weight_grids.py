"""Grids of each sensor's weight, and of the places that nobody sees."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.weights import Uncertainty, fusion_weights
from hfusion_ros.sensing.camera.columns import height_in
from hfusion_ros.sensing.grid import OCCUPIED, Grid

_CELLS_ACROSS = 80
_CAMERA_REACH = 15.0  # m that are drawn of a view which reaches to the horizon


class WeightGrids:
    """Worked out when first asked for, over the ground within the sensors' ranges."""

    def __init__(self, reports: Collection[Report], uncertainty: Uncertainty) -> None:
        self._views, self._uncertainty = [report.view for report in reports], uncertainty
        self._limits = [[_CAMERA_REACH if height_in(report.columns) else np.inf] for report in reports]

    def weight(self, sensor: str) -> Grid:
        """From 0 to 100. A silent sensor's is 0 everywhere."""
        own = [index for index, view in enumerate(self._views) if view.name == sensor]
        return self._grid(self._weights[own].sum(0))

    def blind_spots(self) -> Grid:
        return self._grid(self._weights.sum(0) == 0)

    @cached_property
    def _layout(self) -> tuple[Array, float, Array]:
        """The corner, the resolution, and the cells' centres as (rows, columns, 2)."""
        centres = np.array([view.position for view in self._views] or [(0.0, 0.0)])
        reach = np.array([[view.model.field_of_view.ranges[1]] for view in self._views] or [[1.0]])
        reach = np.minimum(reach, self._limits or np.inf)
        corner, size = (centres - reach).min(0), (centres + reach).max(0) - (centres - reach).min(0)
        resolution = float(size.max()) / _CELLS_ACROSS
        axes = (
            start + resolution * (0.5 + np.arange(np.ceil(span / resolution)))
            for start, span in zip(corner, size, strict=True)
        )
        return corner, resolution, np.stack(np.meshgrid(*axes), axis=-1)

    @cached_property
    def _weights(self) -> Array:
        return fusion_weights(self._views, self._layout[2].reshape(-1, 2), self._uncertainty)

    def _grid(self, values: Array) -> Grid:
        corner, resolution, centres = self._layout
        cells = np.rint(OCCUPIED * values).astype(np.int8).reshape(centres.shape[:2])
        return Grid(cells, resolution, (corner[0], corner[1]))
