"""Scenes of objects that have classes, boxes and scores, seen by detectors at fixed poses."""

import cmath
from typing import NamedTuple

import numpy as np

from hfusion_ros.messages.common import point_fields, pose_fields
from hfusion_ros.messages.detections import DETECTION_ARRAY
from support.script import T0, Script, ticks

PERSON, CAR, TRUCK = (0.5, 0.6, 1.7), (4.4, 1.8, 1.5), (9.0, 2.5, 3.2)


class Box(NamedTuple):
    place: complex
    word: str = "person"
    size: tuple = PERSON
    yaw: float = 0.0
    score: float = 0.9


def detections(header, boxes, std=0.05):
    """The fields of a Detection3DArray of boxes that stand on the ground."""

    def one(box):
        pose = {"covariance": std**2 * np.eye(6)}
        result = {"hypothesis": {"class_id": box.word, "score": float(box.score)}, "pose": pose}
        centre = pose_fields(box.place.real, box.place.imag, box.yaw, box.size[2] / 2)
        return {"results": [result], "bbox": {"center": centre, "size": point_fields(*box.size)}}

    return {"header": header, "detections": list(map(one, boxes))}


def boxed(scene, seconds=6.0, sensor="a", pose=(0j, 0.0), std=0.05, script=None, seed=0):
    """`scene(time, random)` gives the boxes that the sensor finds, in the world."""
    script, random, (origin, heading) = script or Script(), np.random.default_rng(seed), pose
    for time in ticks(seconds):
        seen = [
            box._replace(
                place=(box.place - origin) * cmath.rect(1, -heading) + complex(*random.normal(0, std, 2)),
                yaw=box.yaw - heading,
            )
            for box in scene(time, random)
        ]
        script.add(time, f"/{sensor}/detections", DETECTION_ARRAY, detections(script.header(time, sensor), seen, std))
    return script


def clutter(random, count, scores):
    places = 14 * np.sqrt(random.uniform(0.02, 1, count)) * np.exp(2j * np.pi * random.random(count))
    return [Box(place, score=random.uniform(*scores)) for place in places]


def share_tracked(run, path, since=1.0, until=np.inf, within=0.5):
    """Of the outputs, those that have a track on `path(time)`, a complex place."""
    outputs = [output for output in run.outputs if since <= output.time - T0 < until]
    gaps = [np.abs(output.tracks.means[:, :2] @ (1, 1j) - path(output.time - T0)) for output in outputs]
    return np.mean([(gap < within).any() for gap in gaps])
