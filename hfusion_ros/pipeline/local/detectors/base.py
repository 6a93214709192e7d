"""The interface of a detector: one message's data and a view in; detections, and what blocked the sight, out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import NO_COLUMNS, Columns
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.filters.base import Observation
from hfusion_ros.health import Health
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.coverage import Coverage
from hfusion_ros.pipeline.local.mount import Mount
from hfusion_ros.pipeline.local.optics import Optics
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.pipeline.transforms import Correction
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.view import View
from hfusion_ros.settings.schema import SensorSettings, Settings


class Setup(NamedTuple):
    """What a sensor's detector is made with."""

    settings: Settings
    sensor: SensorSettings
    mount: Mount
    optics: Optics
    coverage: Coverage
    surroundings: Surroundings
    health: Health


class Placement(NamedTuple):
    """Where the sensor was at a scan."""

    frame: Pose  # of the scan's frame, in the world
    sensor: Pose  # of the sensor, with its x axis ahead
    view: View  # by the settings and the maps
    overdue: bool  # the scan has waited long enough for transforms, so the nearest will do


class DetectorOutput(NamedTuple):
    observation: Observation  # for the filter; its view has what blocked the sensor's sight
    stated_pose: PlanarPose  # the sensor's by tf or the fleet file, before any match to the map
    returns: Array = np.empty((0, 2))  # (k, 2) or (k, 3) in the world, for displays: what they were found in
    columns: Columns = NO_COLUMNS  # of the scan as a whole, to be sent with its density


class Detector(ABC):
    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @abstractmethod
    def detect(self, scan: Scan, data: Any, placement: Placement) -> DetectorOutput:
        """`data` is the scan's content. Raises Refusal, having changed nothing, while a transform is missing."""

    def adjusted(self, correction: Correction | None) -> Correction | None:
        """The localiser's at the last scan, with whatever the detector has added to the sensor's pose."""
        return correction
