"""Detections that exist only as rviz markers. Text and arrows are decoration, and lines too if there is a solid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.messages.common import frame_name, xyz, xyzw
from hfusion_ros.messages.display.markers import (
    ADD,
    CUBE,
    CUBE_LIST,
    CYLINDER,
    LINE_LIST,
    LINE_STRIP,
    MESH,
    POINTS,
    SPHERE,
    SPHERE_LIST,
)
from hfusion_ros.messages.scans.objects import Target, scan_of, stacked, within_limit
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.sensing.rotations import from_quaternion, is_rotation
from hfusion_ros.sensing.view import as_complex

_SOLIDS, _LINES = (CUBE, CYLINDER, MESH, SPHERE), (LINE_LIST, LINE_STRIP)
_POINT_LISTS = (CUBE_LIST, SPHERE_LIST, POINTS)
_MARKERS_PER_OBJECT, _MOST_CORNERS = 10, 200


def marker_array(message: Any) -> Scan | None:
    return _drawn(message.markers)


def lone_marker(message: Any) -> Scan | None:
    return _drawn([message])


def _drawn(markers: Sequence[Any]) -> Scan | None:
    """None if nothing is drawn: such a message has no stamp to trust."""
    limits.refuse_above(len(markers), _MARKERS_PER_OBJECT * limits.DETECTIONS_PER_SCAN, "markers in a scan")
    for kinds, read in ((_SOLIDS, _solid), (_LINES, _outline), (_POINT_LISTS, _points)):
        chosen = [one for kind in kinds for one in markers if one.type == kind and one.action == ADD]
        chosen = [one for one in chosen if frame_name(one.header.frame_id) == frame_name(chosen[0].header.frame_id)]
        targets: dict[tuple[float, ...], Target] = {}
        for target in (target for marker in chosen for target in read(marker)):
            targets.setdefault(tuple(np.round(target.point[:2], 3)), target)  # a head on a body is one object
            within_limit(targets)
        if targets:
            return scan_of(chosen[0].header, stacked(targets.values()))
    return None


def _solid(marker: Any) -> Iterator[Target]:
    target = Target(xyz(marker.pose.position), label=marker.text or None)
    boxed = marker.type in (CUBE, CYLINDER) and any(xyz(marker.scale))
    yield target._replace(size=xyz(marker.scale), orientation=xyzw(marker.pose.orientation)) if boxed else target


def _outline(marker: Any) -> Iterator[Target]:
    """The box around lines, turned like the longest of them. A line that never meets itself is a trail."""
    if not 4 <= len(marker.points) <= _MOST_CORNERS or not np.isfinite(corners := _placed(marker)).all():
        return
    ground, stride = as_complex(corners), 2 if marker.type == LINE_LIST else 1
    if len(np.unique(corners, axis=0)) > len(corners) / stride - (stride == 1):
        return
    edges = np.diff(ground)[::stride]
    yaw = float(np.angle(edges[np.abs(edges).argmax()]))
    local = ground * np.exp(-1j * yaw)
    box = np.column_stack([local.real, local.imag, corners[:, 2]])
    (x, y, z), size = (box.min(0) + box.max(0)) / 2, np.ptp(box, 0)
    if size[1] > 1e-3:
        centre = complex(x, y) * np.exp(1j * yaw)
        turn = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        yield Target((centre.real, centre.imag, z), label=marker.text or None, size=size.tolist(), orientation=turn)


def _points(marker: Any) -> Iterator[Target]:
    within_limit(marker.points)
    return map(Target, _placed(marker).tolist())


def _placed(marker: Any) -> Array:
    quaternion, points = xyzw(marker.pose.orientation), np.reshape([xyz(point) for point in marker.points], (-1, 3))
    turn = from_quaternion(quaternion) if is_rotation(quaternion) else np.eye(3)
    return points @ turn.T + xyz(marker.pose.position)
