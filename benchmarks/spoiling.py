"""Ways to spoil one sensor of a simulated recording, as drivers, networks and fleet files do."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.messages.common import Fields, point_fields, stamp_fields
from hfusion_ros.messages.detections import IMAGE_DETECTIONS, LASER_SCAN, POINT_CLOUD, POSE_ARRAY
from hfusion_ros.simulation.camera import WIDE_LENS
from hfusion_ros.simulation.messages import Sent

_ONSET = 0.3  # of the run, for faults that begin in it


class Run(NamedTuple):
    fleet: dict[str, Any]  # the fleet file's content
    scans: list[Sent]  # of the sensor that is spoiled
    others: list[Sent]  # all other messages
    name: str
    partner: str | None  # another sensor of its kind
    random: np.random.Generator

    def with_contents(self, sources: list[Sent]) -> Run:
        """Each scan keeps its header."""
        pairs = zip(self.scans, sources, strict=True)
        return self._replace(
            scans=[_with(own, **other.fields | {"header": own.fields["header"]}) for own, other in pairs]
        )


Spoiler = Callable[[Run], Run | None]
"""Gives None for a run that cannot have its fault."""


def _with(sent: Sent, **fields: Any) -> Sent:
    return sent._replace(fields=sent.fields | fields)


def _stamped(sent: Sent, stamp: float) -> Sent:
    return _with(sent, header=sent.fields["header"] | {"stamp": stamp_fields(stamp)})


def _framed(sent: Sent, like: Sent) -> Sent:
    return _with(sent, header=sent.fields["header"] | {"frame_id": like.fields["header"]["frame_id"]})


def _points(sent: Sent) -> Array:
    if sent.type_name == POINT_CLOUD:
        return sent.fields["data"].view("<f4").reshape(-1, 3)
    return np.array([list(pose["position"].values()) for pose in sent.fields["poses"]]).reshape(-1, 3)


def _with_points(sent: Sent, points: Array) -> Sent:
    if sent.type_name == POSE_ARRAY:
        return _with(sent, poses=[{"position": point_fields(*point)} for point in points.tolist()])
    data = np.ascontiguousarray(points, "<f4").ravel().view(np.uint8)
    return _with(sent, data=data, width=len(points), row_step=len(data))


def _boxes(sent: Sent) -> Array:
    boxes = (one["bbox"] for one in sent.fields["detections"])
    return np.array([(*box["center"]["position"].values(), box["size_x"], box["size_y"]) for box in boxes]).reshape(
        -1, 4
    )


def _with_boxes(sent: Sent, boxes: Array) -> Sent:
    detections = [
        one | {"bbox": {"center": {"position": {"x": x, "y": y}}, "size_x": width, "size_y": height}}
        for one, (x, y, width, height) in zip(sent.fields["detections"], boxes.tolist(), strict=True)
    ]
    return _with(sent, detections=detections)


def _changing(
    points: Callable[[Array, np.random.Generator], Array] | None = None,
    boxes: Callable[[Array, np.random.Generator], Array] | None = None,
    beams: Callable[[Fields, np.random.Generator], Fields] | None = None,
) -> Spoiler:
    """What it does to points (n, 3), of a list or a cloud; to boxes' centres and sizes (n, 4); and to a laser scan."""

    def spoil(run: Run) -> Run | None:
        kind, random = run.scans[0].type_name, run.random
        if points and kind in (POSE_ARRAY, POINT_CLOUD):
            return run._replace(scans=[_with_points(sent, points(_points(sent), random)) for sent in run.scans])
        if boxes and kind == IMAGE_DETECTIONS:
            return run._replace(scans=[_with_boxes(sent, boxes(_boxes(sent), random)) for sent in run.scans])
        if beams and kind == LASER_SCAN:
            return run._replace(scans=[_with(sent, **beams(sent.fields, random)) for sent in run.scans])
        return None

    return spoil


def _scaled(factor: float) -> Spoiler:
    return _changing(
        points=lambda points, _: factor * points,
        beams=lambda scan, _: {key: factor * scan[key] for key in ("ranges", "range_min", "range_max")},
    )


def _hung(run: Run) -> Run:
    onset = round(_ONSET * len(run.scans))
    return run.with_contents([run.scans[min(number, onset)] for number in range(len(run.scans))])


def _looping(run: Run) -> Run:
    onset = round(_ONSET * len(run.scans))
    return run.with_contents([run.scans[min(number, onset + number % 15)] for number in range(len(run.scans))])


def _duplicated(run: Run) -> Run:
    return run.with_contents([run.scans[number - number % 4] for number in range(len(run.scans))])


def _shuffled(run: Run) -> Run:
    order = np.argsort(np.arange(len(run.scans)) + run.random.uniform(0, 20, len(run.scans)))
    return run.with_contents([run.scans[number] for number in order])


def _stale(run: Run) -> Run:
    return run.with_contents([run.scans[max(number - 30, 0)] for number in range(len(run.scans))])


def _twice(run: Run) -> Run:
    fleet = copy.deepcopy(run.fleet)
    fleet["sensors"]["copy"] = fleet["sensors"][run.name] | {"topic": "/copy/detections"}
    copies = [sent._replace(time=sent.time + 0.001, topic="/copy/detections") for sent in run.scans]
    lenses = [
        sent._replace(topic="/copy/camera_info") for sent in run.others if sent.topic == f"/{run.name}/camera_info"
    ]
    return run._replace(fleet=fleet, others=[*run.others, *copies, *lenses])


def _arrival_stamps(run: Run) -> Run:
    scans, arrival = [], -math.inf
    for sent in run.scans:
        arrival = max(sent.time + run.random.uniform(0, 0.4), arrival + 0.006)
        scans.append(_stamped(sent._replace(time=arrival), arrival))
    return run._replace(scans=scans)


def _slow_clock(run: Run) -> Run:
    first = run.scans[0].time
    return run._replace(scans=[_stamped(sent, first + 0.9 * (sent.time - first)) for sent in run.scans])


def _partners_frame(run: Run, swaps: bool = False) -> Run | None:
    if not run.partner:
        return None
    topic = run.fleet["sensors"][run.partner]["topic"]
    theirs = next(sent for sent in run.others if sent.topic == topic)
    others = [_framed(sent, run.scans[0]) if swaps and sent.topic == topic else sent for sent in run.others]
    lenses = [f"/{name}/camera_info" for name in (run.name, run.partner)]
    frames = dict(zip(lenses, (theirs, run.scans[0])[: 1 + swaps], strict=False))
    others = [_framed(sent, frames[sent.topic]) if sent.topic in frames else sent for sent in others]
    return run._replace(scans=[_framed(sent, theirs) for sent in run.scans], others=others)


def _stuck_odometry(run: Run) -> Run | None:
    base = f"{run.name}/base_link"
    links = [
        link for sent in run.others for link in sent.fields.get("transforms", ()) if link["child_frame_id"] == base
    ]
    if not links:
        return None
    stuck, others = links[round(_ONSET * len(links))], copy.deepcopy(run.others)
    for link in (link for sent in others for link in sent.fields.get("transforms", ())):
        if link["child_frame_id"] == base and link["header"]["stamp"]["sec"] > stuck["header"]["stamp"]["sec"]:
            link["transform"] = stuck["transform"]
    return run._replace(others=others)


def _thinned(run: Run) -> Run:
    return run._replace(scans=[sent for sent in run.scans if run.random.random() < 0.5])


def _polar(points: Array, ranges: Array, bearings: Array) -> Array:
    return np.column_stack([ranges * np.cos(bearings), ranges * np.sin(bearings), points[:, 2]])


def _ranges(points: Array) -> Array:
    return np.hypot(points[:, 0], points[:, 1])


def _bearings(points: Array) -> Array:
    return np.arctan2(points[:, 1], points[:, 0])


_ANGLES = ("angle_min", "angle_max", "angle_increment")

# Odd, but no fault: a warning of these is a false alarm.
HONEST: dict[str, Spoiler] = {
    "an uneven rate": _thinned,
    "rounded numbers": _changing(
        points=lambda points, _: points.round(2),
        boxes=lambda boxes, _: boxes.round(),
        beams=lambda scan, _: {"ranges": scan["ranges"].round(2)},
    ),
}

# The checks were made, and their limits chosen, with these in view.
KNOWN: dict[str, Spoiler] = {
    "hung": _hung,
    "each scan sent four times": _duplicated,
    "relayed as a second sensor": _twice,
    "stamped on arrival": _arrival_stamps,
    "swapped frames": lambda run: _partners_frame(run, swaps=True),
    "another's frame": _partners_frame,
    "optical axes": _changing(points=lambda points, _: points[:, [1, 2, 0]] * (-1, -1, 1) + (0, 0.3, 0)),
    "millimetres": _scaled(1000),
    "centimetres": _scaled(100),
    "feet": _scaled(1 / 0.3048),
    "mirrored": _changing(
        points=lambda points, _: points * (1, -1, 1),
        boxes=lambda boxes, _: boxes * (-1, 1, 1, 1) + (WIDE_LENS.size[0], 0, 0, 0),
        beams=lambda scan, _: {"ranges": scan["ranges"][::-1]},
    ),
    "pure noise": _changing(
        points=lambda points, random: _polar(points, *random.uniform((1, -0.8), (9, 0.8), (len(points), 2)).T),
        boxes=lambda boxes, random: random.uniform((0, 200, 30, 80), (1280, 600, 100, 250), boxes.shape),
        beams=lambda scan, random: {"ranges": random.uniform(0.5, 10, len(scan["ranges"]))},
    ),
}

# The reason of the warning that names each, if there is one.
CAUSES = {
    "hung": "repeats",
    "each scan sent four times": "mostly copies",
    "relayed as a second sensor": "same data",
    "stamped on arrival": "wrong stamps",
    "swapped frames": "swapped",
    "optical axes": "wrong frame",
    "millimetres": "wrong units",
    "centimetres": "wrong units",
    "feet": "wrong units",
    "mirrored": "wrong frame",
}

# These were first run when the checks were finished.
UNSEEN: dict[str, Spoiler] = {
    "x and y exchanged": _changing(lambda points, _: points[:, [1, 0, 2]], lambda boxes, _: boxes[:, [1, 0, 3, 2]]),
    "degrees for radians": _changing(
        points=lambda points, _: _polar(points, _ranges(points), np.degrees(_bearings(points))),
        beams=lambda scan, _: {key: math.degrees(scan[key]) for key in _ANGLES},
    ),
    "shuffled scans": _shuffled,
    "a loop of 1.5 s": _looping,
    "3 s stale": _stale,
    "a slow clock": _slow_clock,
    "stuck odometry": _stuck_odometry,
    "ranges 1 m long": _changing(
        points=lambda points, _: _polar(points, _ranges(points) + 1, _bearings(points)),
        beams=lambda scan, _: {"ranges": scan["ranges"] + 1},
    ),
    "whole metres": _changing(
        lambda points, _: points.round(), beams=lambda scan, _: {"ranges": scan["ranges"].round()}
    ),
    "much more noise": _changing(
        points=lambda points, random: random.normal(points, (0.5, 0.5, 0)),
        boxes=lambda boxes, random: np.abs(random.normal(boxes, 0.25 * boxes[:, 3:])),
        beams=lambda scan, random: {"ranges": scan["ranges"] + random.normal(0, 0.3, len(scan["ranges"]))},
    ),
    "corners for centres": _changing(boxes=lambda boxes, _: boxes - np.pad(boxes[:, 2:] / 2, ((0, 0), (0, 2)))),
}
