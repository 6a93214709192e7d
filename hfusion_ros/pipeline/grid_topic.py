"""The grid on one topic, kept up to date by the patches on `<topic>_updates`."""

from __future__ import annotations

import math
from collections import deque

from hfusion_ros.errors import Refusal
from hfusion_ros.pipeline.inputs import FramedGrid, GridUpdate

_SAME_CLOCK = 60.0  # s. An update that seems older has no stamp, or one from another clock
_KEPT = 8  # updates, which may have overtaken their grid


class GridTopic:
    """An update belongs to the last grid that was stamped before it. The two topics may arrive in any order."""

    def __init__(self, name: str) -> None:
        self._name, self._updates = name, deque[GridUpdate](maxlen=_KEPT)
        self.grid: FramedGrid | None = None

    def replace(self, grid: FramedGrid) -> None:
        if self.grid and grid.time <= self.grid.time:  # its stamps tell no order
            self._updates.clear()
        for update in self._updates:
            if update.time > grid.time > 0 and _fits(update, grid):
                grid = _patched(grid, update)
        self.grid = grid

    def update(self, update: GridUpdate) -> None:
        if self.grid and update.time and 0 < self.grid.time - update.time < _SAME_CLOCK:
            return
        self._updates.append(update)
        if not self.grid:
            name = self._name
            advice = f"{name}_updates came before {name}; latch the grid, and publish it before its updates"
            raise Refusal("update without a grid", advice)
        if not _fits(update, self.grid):
            raise Refusal("bad grid", f"an update of {self._name} lies outside its grid; check the publisher")
        self.grid = _patched(self.grid, update)

    def rewind(self) -> None:
        """After a jump in time, the updates of the new lap must not pass for old ones."""
        self._updates.clear()
        self.grid = self.grid and self.grid._replace(time=-math.inf)


def _fits(update: GridUpdate, grid: FramedGrid) -> bool:
    (height, width), (rows, columns) = grid.cells.shape, update.cells.shape
    return bool(0 <= update.row <= height - rows and 0 <= update.column <= width - columns)


def _patched(grid: FramedGrid, update: GridUpdate) -> FramedGrid:
    # A new array object, by which others can tell the change, but only the first update copies the cells.
    cells, (column, row, patch, _) = grid.cells.view() if grid.cells.flags.writeable else grid.cells.copy(), update
    cells[row : row + patch.shape[0], column : column + patch.shape[1]] = patch
    return grid._replace(cells=cells)
