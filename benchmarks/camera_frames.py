"""A camera's frame of ten boxes against a scan of ten points: from the decoded message to the fused tracks."""

from __future__ import annotations

from collections.abc import Callable
from statistics import median
from time import process_time

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.types import builder
from hfusion_ros.detection.camera.boxes import ImageBoxes
from hfusion_ros.messages.common import Fields, header_fields, pose_fields
from hfusion_ros.messages.detections import (
    CAMERA_INFO,
    DETECTION_ARRAY,
    IMAGE_DETECTIONS,
    POSE_ARRAY,
    camera_info_fields,
    image_boxes_fields,
    pose_array_fields,
)
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.sensing.view import as_points
from hfusion_ros.settings.loading import parse_settings
from hfusion_ros.settings.schema import PoseSettings
from hfusion_ros.simulation.camera import WIDE_LENS, People, outlines
from hfusion_ros.simulation.scene import START

_FRAMES, _ROUNDS = 600, 5  # at 10 Hz; and of each kind, in turn
_CENTRES = (np.array([[5.0], [8.5]]) * np.exp(1j * np.linspace(-0.6, 0.6, 5))).ravel()
_POSE = PoseSettings((0.0, 0.0, 3.0), pitch_deg=22.0)
Write = Callable[[float, Array, np.random.Generator], Fields]


def _boxes(time: float, places: Array, random: np.random.Generator) -> Fields:
    exact = outlines(WIDE_LENS, _POSE.model(), People(places, np.linspace(1.55, 1.85, 10), np.zeros(10)))
    boxes = ImageBoxes(random.normal(exact, 3.0), np.full(10, "person", object), random.uniform(0.7, 0.95, 10))
    return image_boxes_fields(time, "a", boxes)


def _described_points(time: float, places: Array, random: np.random.Generator) -> Fields:
    header, detections = header_fields(time, "a"), []
    for x, y in random.normal(as_points(places), 0.07).tolist():
        result = {
            "hypothesis": {"class_id": "person", "score": random.uniform(0.7, 0.95)},
            "pose": {"pose": pose_fields(x, y)},
        }
        detections.append({"header": header, "results": [result]})
    return {"header": header, "detections": detections}


def _points(time: float, places: Array, random: np.random.Generator) -> Fields:
    return pose_array_fields(time, "a", random.normal(as_points(places), 0.07))


def _messages(type_name: str, write: Write) -> list[Message]:
    random, build = np.random.default_rng(0), builder(type_name)
    messages = [
        Message(START, "/camera_info", CAMERA_INFO, builder(CAMERA_INFO)(camera_info_fields(START, "a", WIDE_LENS)))
    ]
    for time in np.arange(_FRAMES) / 10:
        places = _CENTRES + 0.4 * np.exp(1j * (time + np.arange(10)))
        messages.append(Message(START + time + 0.02, "/a", type_name, build(write(START + time, places, random))))
    return messages


def _seconds(type_name: str, messages: list[Message]) -> float:
    """For one frame."""
    pose = {"position": list(_POSE.position or ()), "pitch_deg": _POSE.pitch_deg}
    points = {"pose": {"position": [0, 0]}, "fov": {"range": [0.5, 15], "bearing_deg": [-50, 50]}}
    sensor = {"topic": "/a", "type": type_name} | ({"pose": pose} if type_name == IMAGE_DETECTIONS else points)
    fleet, started = Fleet(parse_settings({"sensors": {"a": sensor}})), process_time()
    *_, last = fleet.run(messages)
    if len(getattr(last, "tracks", ())) != len(_CENTRES):
        raise SystemExit(f"the ten people were not tracked from {type_name}")
    return (process_time() - started) / _FRAMES


def measure() -> list[tuple[str, str]]:
    kinds = {IMAGE_DETECTIONS: _boxes, DETECTION_ARRAY: _described_points, POSE_ARRAY: _points}
    messages = {type_name: _messages(type_name, write) for type_name, write in kinds.items()}
    rounds = [[_seconds(*each) for each in messages.items()] for _ in range(_ROUNDS)]
    boxes, described, bare = map(median, zip(*rounds, strict=True))
    return [
        (
            f"A frame of ten image boxes, over a scan of ten {what}",
            f"{boxes / other:.2f} ({1e3 * boxes:.2f} ms and {1e3 * other:.2f} ms)",
        )
        for what, other in (("points with a class and a score", described), ("bare points", bare))
    ]


if __name__ == "__main__":
    print(*map(": ".join, measure()), sep="\n")
