"""What a message of any kind of sensor is read into."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import NO_COLUMNS, Columns


class SensorData:
    """As it is, this is raw data, such as beams, in which a detector has still to find the objects.

    A detector's own list of objects answers these too. Then its scans may come in parts, or not at all while it finds
    nothing, and the fleet file may choose among its objects.
    """

    is_image = False  # it is a camera's, so it needs a lens
    is_cloud = False  # it has returns in three dimensions, or depths
    named: Columns = NO_COLUMNS  # further columns of its objects, which go on to the fusion centre

    @property
    def count(self) -> int | None:
        """Of the objects that it lists, or None if it is raw."""
        return None

    def joined(self, part: SensorData) -> SensorData | None:
        """With other objects of the same scan, or None if `part` has none."""
        return None

    def emptied(self) -> SensorData:
        """A list like it, with no objects."""
        raise NotImplementedError

    def selected(self, classes: Collection[str] | None, min_score: float | None) -> SensorData:
        """Without the objects of other classes, or of lower scores."""
        return self

    def with_columns(self, more: Columns) -> SensorData:
        """With more that are `named`."""
        return self


def joined_columns(one: Columns, other: Columns) -> Columns:
    """Those that both have."""
    return {name: np.concatenate([values, other[name]]) for name, values in one.items() if name in other}


def wanted_rows(
    count: int, words: Array | None, scores: Array | None, classes: Collection[str] | None, min_score: float | None
) -> Array:
    """Whether each object is of one of the `classes`, and has the `min_score`. What is not told passes."""
    wanted = np.ones(count, bool)
    if classes and words is not None:
        names = {name.casefold() for name in classes}
        wanted &= np.array([word.casefold() in names for word in words], bool)
    if min_score and scores is not None:
        wanted &= ~(scores < min_score)
    return wanted
