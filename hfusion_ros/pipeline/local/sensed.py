"""What a front end makes of one scan."""

from __future__ import annotations

from typing import NamedTuple

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.filters.base import Observation


class Sensed(NamedTuple):
    """The filter takes the observation. The rest is for displays."""

    observation: Observation
    returns: Array  # (k, 2) in the world frame: a lidar's, or those that were grouped into detections
    said: PlanarPose  # the sensor's pose by tf or the fleet file, before any match to the map
