"""What to tell the user of a sensor whose pose or clock is wrong."""

from __future__ import annotations

import math

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.base import Assessment, SensorError
from hfusion_ros.pipeline.inputs import Mounting
from hfusion_ros.sensing.view import View


def pose_advice(assessment: Assessment, error: SensorError, to_blame: bool, mounting: Mounting | None) -> str:
    view, other = assessment.view, error.witnesses[0]
    shift, turn = math.hypot(*error.values[:2]), abs(error.values[2])
    if error.on_a_robot:
        remedy = f"check the localiser of {view.name}, and where tf says that it is mounted"
    else:
        remedy = _how_to_place(view, view.pose if to_blame else error.pose, mounting)
    if to_blame:
        return (
            f"{view.name} and the other sensors disagree: its pose is off by {shift:.2f} m and "
            f"{math.degrees(turn):.1f} degrees, which is corrected; {remedy}"
        )
    otherwise = f"check the pose of {other}" if error.on_a_robot else f"run `hfusion calibrate` with `--sensor {other}`"
    return (
        f"{view.name} and {other} disagree about their poses, and no majority tells which is wrong, so the tracks lie "
        f"between; measure where one is. If {other} is right, {remedy}; if {view.name} is, {otherwise}"
    )


def _how_to_place(view: View, pose: PlanarPose, mounting: Mounting | None) -> str:
    height = f", {view.height:.3f}" if view.height else ""
    yaw = math.degrees(math.remainder(pose.yaw, math.tau))
    keys = f"position: [{pose.place.real:.3f}, {pose.place.imag:.3f}{height}], yaw_deg: {yaw:.2f}"
    if not mounting:  # a density does not tell how its sensor is tilted
        return f"give {view.name} `pose: {{{keys}}}` with its roll_deg and pitch_deg, or put that on tf if it is there"
    if mounting.foreign_frame:
        return (
            f"its scans are in {mounting.foreign_frame!r}, where no setting moves them, so correct whatever puts them "
            f"there, for a sensor at {{{keys}}}"
        )
    tilts = {"roll_deg": mounting.roll_deg, "pitch_deg": mounting.pitch_deg}
    keys += "".join(f", {key}: {angle:.2f}" for key, angle in tilts.items() if round(angle, 2))
    return f"give {view.name} `pose: {{{keys}}}`" + (" and `optical: true`" if mounting.optical else "")


def tilt_advice(name: str, errors: Array) -> str:
    """`errors` are of a camera's height, roll and pitch, and 0 where they are small."""
    height, roll, pitch = (-errors).tolist()
    changes = [f"{height:+.2f} m to its z"] * bool(height)
    changes += [
        f"{math.degrees(angle):+.1f} to its {key}" for key, angle in (("roll_deg", roll), ("pitch_deg", pitch)) if angle
    ]
    return (
        f"the pose of {name} and the sizes of its boxes disagree, which is corrected; add {' and '.join(changes)}, in "
        "its `pose` or on tf"
    )


def clock_advice(name: str, error: SensorError, to_blame: bool) -> str:
    offset, advice = error.values[3], "synchronise the clocks, and stamp detections with the time of the scan"
    side = "ahead of" if offset > 0 else "behind"
    if to_blame:
        cause = f"the other sensors disagree: its stamps are {abs(offset):.2f} s {side} theirs, which is corrected"
    else:
        cause = f"{error.witnesses[0]} disagree: the first's stamps are {side} the second's, and no majority tells"
        cause += " which is wrong"
    return f"{name} and {cause}; {advice}"
