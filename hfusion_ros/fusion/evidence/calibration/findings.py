"""Each sensor's error as it is told to the user: about its own place, and with who has checked it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hfusion_ros.fusion.base import Report, SensorError
from hfusion_ros.fusion.evidence.calibration.calibrator import Calibrator
from hfusion_ros.fusion.pose_graph import variances_about_sensors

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
    for number, report in reports.items():
        pose, partners = corrections.motion(number).then(report.view.pose), neighbours[number]
        beside = corrections.motion(partners[0]).inverse().then(pose) if partners else pose
        names = [reports[other].view.name for other in partners]
        on_a_robot = bool(calibrator.priors.on_a_robot[number])
        sizes = errors[number], stds[number], relative_stds[number]
        found[number] = SensorError(*sizes, names, beside, on_a_robot, calibrator.recoveries[number].suspected)
    return found
