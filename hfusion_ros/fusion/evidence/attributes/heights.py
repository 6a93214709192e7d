"""A track's height as cameras have found it, for one that has no box."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.base import Descriptions
from hfusion_ros.fusion.evidence.attributes.base import Attribute
from hfusion_ros.fusion.evidence.cameras.biases import biases_of, has_biases
from hfusion_ros.fusion.evidence.tracks.table import TrackTable


class Heights(Attribute):
    def __init__(self, _: Motion) -> None:
        pass

    def describe(self, table: TrackTable, rows: Array, descriptions: Descriptions) -> None:
        if has_biases(table):
            seen, heights = biases_of(table)["mean"][rows].real, descriptions.sizes[:, 2]
            np.copyto(heights, seen, where=np.isnan(heights) & (seen > 0))
