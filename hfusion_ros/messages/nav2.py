"""The two inputs of an ObstacleLayer of Nav2 that holds the tracks and nothing else.

That layer keeps a mark until a ray passes through it. At each update it first traces the rays of its latest clearing
observation, and then marks the points of its latest marking one. So rays all round leave only the latest points.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.messages.common import Fields, header_fields
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.centre.outlook import Outlook
from hfusion_ros.prediction.footprints import likely_paths, nearest_first, outlines, short_of_robots, swept
from hfusion_ros.settings.schema import Nav2Settings

_HEIGHT = 0.3  # m: within the heights that Nav2's collision monitor takes by default
_FLOAT32 = 7  # a PointField's datatype
_BEAMS = 3600  # enough for a ray through every cell within 200 cells of the robot
_FAR = 1e9  # m. Nav2 traces from the robot to each beam's end, so ends this far off lie evenly round any robot


def obstacle_fields(frame: str, output: Output, outlook: Outlook, nav2: Nav2Settings) -> Fields:
    robots = np.array([report.view.pose.place for report in outlook.robots(output).values()])
    strangers, footprints = outlook.strangers(output)
    rows, paths = likely_paths(outlook.forecast(output).take(strangers), footprints.places, nav2.horizon)
    order = nearest_first(footprints.places[rows], robots)
    footprints = footprints.take(rows[order])
    paths = short_of_robots(footprints, paths[order], robots, nav2.robot_radius)
    return _cloud_fields(output.time, frame, outlines(swept(footprints, paths), footprints.places))


def clearing_fields(frame: str, output: Output) -> Fields:
    """A scan, because it takes a third of the bytes of a cloud."""
    step = math.tau / _BEAMS
    return {
        "header": header_fields(output.time, frame),
        "angle_min": -math.pi,
        "angle_max": math.pi - step,
        "angle_increment": step,
        "range_max": 2 * _FAR,
        "ranges": np.full(_BEAMS, _FAR),
    }


def _cloud_fields(time: float, frame: str, places: Array) -> Fields:
    """In single precision, which is all that Nav2 reads."""
    points = np.column_stack([places.real, places.imag, np.full(len(places), _HEIGHT)]).astype("<f4")
    return {
        "header": header_fields(time, frame),
        "height": 1,
        "width": len(points),
        "fields": [{"name": name, "offset": 4 * i, "datatype": _FLOAT32, "count": 1} for i, name in enumerate("xyz")],
        "point_step": 12,
        "row_step": points.nbytes,
        "data": np.frombuffer(points.tobytes(), np.uint8),
        "is_dense": True,
    }
