"""The bare numbers of any kind of scan, for the checks that need to know no more of it."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.camera.boxes import ImageBoxes
from hfusion_ros.detection.cloud.data import Cloud, DepthImage
from hfusion_ros.detection.data import SensorData
from hfusion_ros.detection.targets import Targets


def readings(data: SensorData) -> Array:
    """Ranges as (n,), or a row for each point or box. A kind of data from outside the package has none."""
    if isinstance(data, (Targets, Cloud)):
        return data.points
    if isinstance(data, ImageBoxes):
        return data.corners
    if isinstance(data, Beams):
        return data.ranges
    return data.depths.ravel() if isinstance(data, DepthImage) else np.empty(0)
