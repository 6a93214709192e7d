"""Which CameraInfo of a recording is that of a topic of image boxes, or of depth images."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hfusion_ros.bags.reading import Recording
from hfusion_ros.detection.camera.boxes import ImageBoxes
from hfusion_ros.drafting.topics import Source, first_messages
from hfusion_ros.errors import InputError
from hfusion_ros.messages.detections import CAMERA_INFO
from hfusion_ros.messages.scans.images import camera_info
from hfusion_ros.pipeline.local.optics import beside

USUAL_POSE = {"position": [0.0, 0.0, 2.5], "pitch_deg": 20.0, "yaw_deg": 0.0}  # of a camera that tf does not place
_USUAL_SIZES = ((640, 480), (1280, 720), (1920, 1080), (3840, 2160))
_USUAL_FOV = 70.0  # degrees


class FoundLens(NamedTuple):
    key: str  # of the sensor in a fleet file
    value: Any
    guess: str  # what is doubtful about it
    frame: str


def find_lens(recording: Recording, source: Source) -> FoundLens:
    """By its frame, or else beside the boxes, or else the only one. With none, keys for the user to correct."""
    frames = {
        name: frame
        for name, topic in recording.topics.items()
        if topic.type_name == CAMERA_INFO and (frame := _frame_of(recording, name)) is not None
    }
    same = [name for name, frame in frames.items() if frame == source.frame != ""]
    near = [name for name in beside(source.topic)[:1] if name in frames]
    words = set(source.topic.split("/"))
    if choices := same or near or (list(frames) if not source.frame else []):
        best = max(
            choices, key=lambda name: (len(words.intersection(name.split("/"))), ("depth" in name) == source.is_cloud)
        )
        return FoundLens(
            "camera_info", best, "the likeliest of several" * (len(choices) > 1 and best not in near), frames[best]
        )
    corners = (scan.content.corners for scan in source.scans if isinstance(scan.content, ImageBoxes))
    boxes = np.concatenate([np.empty((0, 4)), *corners])
    size = next((size for size in _USUAL_SIZES if not (boxes[:, 2:] > np.multiply(size, 1.05)).any()), _USUAL_SIZES[-1])
    guess = "the bag has no usable CameraInfo for it: give its image's size and its angle of view"
    return FoundLens("camera", {"size": list(size), "fov_deg": _USUAL_FOV}, guess, "")


def _frame_of(recording: Recording, topic: str) -> str | None:
    """None if it has no usable message."""
    for message in first_messages(recording, topic):
        with suppress(InputError):
            return camera_info(message).frame
    return None
