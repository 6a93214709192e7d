"""What the default rule has learnt of each sensor, as it is told to the user."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from hfusion_ros.arrays import Integers, locate
from hfusion_ros.fusion.base import Assessment
from hfusion_ros.fusion.evidence.calibration.calibrator import Calibrator
from hfusion_ros.fusion.evidence.calibration.findings import sensor_errors
from hfusion_ros.fusion.evidence.clutter.static import lasting_clutter
from hfusion_ros.fusion.evidence.sensor import SensorState
from hfusion_ros.fusion.evidence.tracks.table import TrackTable


def assessments(
    sensors: Collection[SensorState], calibrator: Calibrator, table: TrackTable, outvoted: Integers
) -> dict[str, Assessment]:
    """`outvoted` are the keys of such tracks."""
    errors = sensor_errors(calibrator, {sensor.number: sensor.sent for sensor in sensors})
    refuted, none = np.zeros(len(table.keys), bool), np.empty((0, 2))
    refuted[locate(outvoted, table.keys)[1]] = True
    ghosts, weak = lasting_clutter(table.records, refuted)
    return {
        one.sent.view.name: Assessment(
            one.detectability.view,
            ghosts.get(one.number, none),
            errors[one.number],
            weak.get(one.number, none),
            one.habits,
            one.camera.tilt.error if one.camera else None,
        )
        for one in sensors
    }
