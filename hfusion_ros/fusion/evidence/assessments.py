"""What the default rule has learnt of each sensor, as it is told to the user."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from hfusion_ros.fusion.base import Assessment
from hfusion_ros.fusion.evidence.attributes.doubt import lasting_doubts
from hfusion_ros.fusion.evidence.calibration.calibrator import Calibrator
from hfusion_ros.fusion.evidence.calibration.findings import sensor_errors
from hfusion_ros.fusion.evidence.ghosts import lasting_ghosts
from hfusion_ros.fusion.evidence.sensor import SensorState
from hfusion_ros.fusion.evidence.track_table import TrackTable


def assessments(sensors: Collection[SensorState], calibrator: Calibrator, table: TrackTable) -> dict[str, Assessment]:
    errors = sensor_errors(calibrator, {sensor.number: sensor.sent for sensor in sensors})
    ghosts, doubts, none = lasting_ghosts(table), lasting_doubts(table), np.empty((0, 2))
    return {
        one.sent.view.name: Assessment(
            one.sight.view, ghosts.get(one.number, none), errors[one.number], doubts.get(one.number, none)
        )
        for one in sensors
    }
