"""rviz markers of what one sensor has measured.

They are in the world frame, so they show with no tf, and for robots whose frames have equal names.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.messages.common import Fields, header_fields, point_fields, pose_fields, stamp_fields
from hfusion_ros.messages.display.markers import ADD, DELETE, LINE_LIST, POINTS, reach_of, scene_unit, sensor_colour
from hfusion_ros.pipeline.local.local_tracker import Filtered
from hfusion_ros.sensing.camera.columns import height_in
from hfusion_ros.settings.schema import Settings

SCANS_TOPIC = "hfusion/scan_markers"
_PERIOD = 0.18  # s: every second scan at 10 Hz, in spite of jitter
_MOST_RETURNS = 1000  # 24 kB, which may have to cross Wi-Fi
_DOT, _STROKE, _RAY = 0.3, 0.13, 0.05  # in the scene's units
_CROSS = 0.6 * np.array([(-1, -1), (1, 1), (-1, 1), (1, -1)])  # likewise; its arms reach out from under a track


class ScanMarkers:
    """All sensors share the topic. Each replaces only its own markers, which expire if it falls silent."""

    def __init__(self, settings: Settings, name: str) -> None:
        self._frame, self._name, self._timeout = settings.world_frame, name, settings.timing.sensor_timeout
        self._colour = dict(zip("rgba", sensor_colour(list(settings.sensors).index(name)), strict=True))
        self._drawn = -math.inf

    def is_due(self, filtered: Filtered) -> bool:
        return abs(filtered.report.time - self._drawn) >= _PERIOD

    def fields(self, filtered: Filtered) -> Fields:
        time, view, detected = filtered.report.time, filtered.report.view, filtered.detected
        gap, self._drawn = time - self._drawn, time
        unit, origin = scene_unit([reach_of(filtered.report)]), np.array(view.position)
        common = {
            "header": header_fields(time, self._frame),
            "ns": self._name,
            "pose": pose_fields(*origin),
            "color": self._colour,
            "lifetime": stamp_fields(max(self._timeout, 3 * gap if gap < 10 else 0.0)),  # a longer gap was an outage
        }
        dots = _thinned(detected.returns - [*origin, 0][: detected.returns.shape[1]], _DOT * unit / 2)
        crosses = (detected.observation.points[:, None] - origin + unit * _CROSS).reshape(-1, 2)
        shapes = [_shape(POINTS, dots, _DOT * unit), _shape(LINE_LIST, crosses, _STROKE * unit)]
        if height := height_in(filtered.report.columns):
            shapes.append(_rays(detected.observation.points - origin, view.height, view.height - height, _RAY * unit))
        return {"markers": [common | shape | {"id": number} for number, shape in enumerate(shapes)]}


def _thinned(points: Array, spacing: float) -> Array:
    """Without those that their neighbour in the scan would cover."""
    cells = np.floor(points / spacing)
    apart = points[np.diff(cells, axis=0, prepend=np.nan).any(axis=1)]
    return apart[:: math.ceil(len(apart) / _MOST_RETURNS) or 1]


def _rays(feet: Array, eye: float, ground: float, width: float) -> Fields:
    """From a camera to the foot of each of its boxes."""
    ends = [end for x, y in feet.tolist() for end in (point_fields(0, 0, eye), point_fields(x, y, ground))]
    return _shape(LINE_LIST, feet, width) | {"points": ends}


def _shape(kind: int, points: Array, width: float) -> Fields:
    return {
        "type": kind,
        "action": ADD if len(points) else DELETE,
        "scale": point_fields(width, width if kind == POINTS else 0.0),
        "points": [point_fields(*point) for point in points.tolist()],
    }
