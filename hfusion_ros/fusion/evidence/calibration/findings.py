"""Each sensor's error as it is told to the user: about its own place, and with who has checked it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hfusion_ros.arrays import NOWHERE
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.base import Report, SensorError
from hfusion_ros.fusion.evidence.calibration.calibrator import Calibrator
from hfusion_ros.fusion.evidence.calibration.corrections import Corrections
from hfusion_ros.fusion.pose_graph import variances_about_sensors
from hfusion_ros.sensing.view import View

_CHECKED = 25.0  # 1/m^2: an edge that knows a shift to 0.2 m


def sensor_errors(calibrator: Calibrator, reports: Mapping[int, Report]) -> dict[int, SensorError]:
    """`reports` are the latest of each sensor, as they were sent, by its number."""
    corrections, uncertainties = calibrator.corrections, calibrator.uncertainties
    places, errors = corrections.places - uncertainties.origin, -corrections.sizes
    stds, relative_stds = (
        np.sqrt(variances_about_sensors(places, covariances))
        for covariances in (uncertainties.absolute, uncertainties.relative)
    )
    found, neighbours = {}, calibrator.graph.neighbours(len(errors), _CHECKED)
    robots = calibrator.priors.on_a_robot.tolist()
    for number, report in reports.items():
        partners = neighbours[number]
        beside = _beside(corrections, number, report.view, partners[0] if partners else NOWHERE)
        names = [reports[other].view.name for other in partners]
        sizes = errors[number], stds[number], relative_stds[number]
        is_a_pair = len(partners) == 1 and len(neighbours[partners[0]]) == 1
        is_tied = is_a_pair and robots[partners[0]] == robots[number]
        suspected = calibrator.recoveries[number].suspected
        found[number] = SensorError(*sizes, names, beside, robots[number], suspected, is_tied)
    return found


@compiled
def _beside(corrections: Corrections, number: int, stated: View, witness: int) -> PlanarPose:
    """Where a sensor is, if the witness is where it is said to be."""
    pose = corrections.motion(number).then(stated.pose)
    return pose if witness == NOWHERE else corrections.motion(witness).inverse().then(pose)
