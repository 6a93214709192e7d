"""Detections that exist only as rviz markers. Text and arrows are decoration, and lines too if there is a solid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.messages.common import frame_name, xyz, xyzw
from hfusion_ros.messages.scans.objects import Target, scan_of, stacked, within_limit
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.sensing.rotations import from_quaternion

_CUBE, _SPHERE, _CYLINDER, _LINE_STRIP, _LINE_LIST, _MESH = 1, 2, 3, 4, 5, 10
_SOLIDS, _LINES, _POINT_LISTS = (_CUBE, _CYLINDER, _MESH, _SPHERE), (_LINE_LIST, _LINE_STRIP), (6, 7, 8)
_ADD = 0
_MARKERS_PER_OBJECT, _MOST_CORNERS = 10, 200


def marker_array(message: Any) -> Scan | None:
    return _drawn(message.markers)


def lone_marker(message: Any) -> Scan | None:
    return _drawn([message])


def _drawn(markers: Sequence[Any]) -> Scan | None:
    """None if nothing is drawn: such a message has no stamp to trust."""
    limits.refuse_above(len(markers), _MARKERS_PER_OBJECT * limits.DETECTIONS_PER_SCAN, "markers in a scan")
    for kinds, read in ((_SOLIDS, _solid), (_LINES, _outline), (_POINT_LISTS, _points)):
        chosen = [one for kind in kinds for one in markers if one.type == kind and one.action == _ADD]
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
    boxed = marker.type in (_CUBE, _CYLINDER) and any(xyz(marker.scale))
    yield target._replace(size=xyz(marker.scale), orientation=xyzw(marker.pose.orientation)) if boxed else target


def _outline(marker: Any) -> Iterator[Target]:
    """The box around lines, turned like the longest of them. A line that never meets itself is a trail."""
    if not 4 <= len(marker.points) <= _MOST_CORNERS or not np.isfinite(corners := _placed(marker)).all():
        return
    ground, stride = corners[:, 0] + 1j * corners[:, 1], 2 if marker.type == _LINE_LIST else 1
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
    turn = from_quaternion(quaternion) if 0.5 < math.hypot(*quaternion) < 2 else np.eye(3)
    return points @ turn.T + xyz(marker.pose.position)
