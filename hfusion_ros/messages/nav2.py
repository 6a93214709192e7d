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
from hfusion_ros.prediction.footprints import Footprints, OwnTracks, nearest_first, outlines, paths, swept
from hfusion_ros.prediction.predictor import Predictor, StraightLine
from hfusion_ros.sensing.view import as_complex
from hfusion_ros.settings.schema import Nav2Settings, Settings

_HEIGHT = 0.3  # m: within the heights that Nav2's collision monitor takes by default
_FLOAT32 = 7  # a PointField's datatype
_BEAMS = 3600  # enough for a ray through every cell within 200 cells of the robot
_FAR = 1e9  # m. Nav2 traces from the robot to each beam's end, so ends this far off lie evenly round any robot


class Obstacles:
    def __init__(self, settings: Settings) -> None:
        self._frame, self._motion = settings.world_frame, settings.motion.model()
        self._fixed = {name for name, sensor in settings.sensors.items() if sensor.pose.position}
        self._own_tracks = OwnTracks()
        self._predictor: Predictor = StraightLine(self._motion)

    def fields(self, output: Output, nav2: Nav2Settings) -> Fields:
        reports = {name: report for name, report in output.reports.items() if name not in self._fixed}
        robots = np.array([report.view.pose.place for report in reports.values()])
        footprints = Footprints.of(output.tracks, self._motion)
        rows = np.flatnonzero(
            ~self._own_tracks.find(output.time, output.tracks, footprints, reports, nav2.robot_radius)
        )
        rows = rows[nearest_first(footprints.places[rows], robots)]
        ends = self._predictor.forecast(output.time, output.tracks, None, [nav2.horizon]).likeliest()[rows, 0]
        others = footprints.take(rows)
        strides = paths(others, as_complex(ends), robots, nav2.robot_radius)
        return _cloud_fields(output.time, self._frame, outlines(swept(others, strides), others.places))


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
