"""What a Tracker tells of each sensor."""

from __future__ import annotations

from dataclasses import dataclass

from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre
from hfusion_ros.pipeline.local.local_tracker import LocalTracker


@dataclass(frozen=True)
class SensorSummary:
    """What is not known yet is None. Errors are what the sensor says, less what is so."""

    scans: int  # that were used
    warnings: dict[str, str]  # the latest advice for each kind of fault that there has been
    checked_by: tuple[str, ...]  # the sensors that see what it sees, and so tell its errors
    position_error: tuple[float, float] | None  # m
    yaw_error: float | None  # rad
    clock_error: float | None  # s
    noise_factors: tuple[float, float] | None  # on its stated noise, along the line of sight and across it
    clutter_per_scan: float | None
    opacity: float | None  # the share of its detections that it loses behind a body


def summarise(tracker: LocalTracker, centre: FusionCentre) -> SensorSummary:
    member = centre.members[tracker.name]
    error, habits = member.assessor.error, member.assessor.habits and member.assessor.habits()
    witnesses = tuple(error.witnesses) if error else ()
    x, y, yaw, clock = error.values.tolist() if error else (0.0, 0.0, 0.0, 0.0)
    return SensorSummary(
        scans=tracker.health.used,
        warnings=tracker.health.advice | member.health.advice,
        checked_by=witnesses,
        position_error=(x, y) if witnesses else None,
        yaw_error=yaw if witnesses else None,
        clock_error=clock if witnesses else None,
        noise_factors=habits.noise_factors if habits else None,
        clutter_per_scan=habits.clutter_per_scan if habits else None,
        opacity=habits.opacity if habits else None,
    )
