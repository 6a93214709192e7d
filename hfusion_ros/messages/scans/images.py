"""Boxes in an image, and the CameraInfo that says what its pixels are."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from hfusion_ros.detection.camera.boxes import ImageBoxes
from hfusion_ros.errors import InputError
from hfusion_ros.messages.common import frame_name
from hfusion_ros.messages.scans.objects import class_word, hypothesis, optional, scan_of, within_limit
from hfusion_ros.pipeline.inputs import CameraInfo, Scan
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.sensing.rotations import is_rotation_matrix

_Row = tuple[tuple[float, float, float, float], str, float]


def detection_array(message: Any) -> Scan:
    """Some fill in only the detections' own headers."""

    def read(found: Any) -> _Row:
        label, score = max(map(hypothesis, found.results), key=lambda result: result[1], default=("", math.nan))
        return _corners(found.bbox), label, score

    headers = [message.header, *(one.header for one in message.detections[:1])]
    header = next((header for header in headers if header.frame_id), message.header)
    return scan_of(header, _stacked(map(read, within_limit(message.detections))))


def yolo_boxes(message: Any) -> Scan:
    rows = ((_corners(found.bbox), found.class_name, found.score) for found in within_limit(message.detections))
    return scan_of(message.header, _stacked(rows))


def darknet_boxes(message: Any) -> Scan:
    """Its own header has the time at which it finished, and the frame `detection`. Ports name the class differently."""

    def read(found: Any) -> _Row:
        label = optional(found, "class_id") or optional(found, "Class") or ""
        return (found.xmin, found.ymin, found.xmax, found.ymax), str(label), found.probability

    image = optional(message, "image_header")
    scan = scan_of(message.header, _stacked(map(read, within_limit(message.bounding_boxes))))
    scan = scan_of(image, scan.content) if image and (image.stamp.sec or image.stamp.nanosec) else scan
    return scan._replace(frame="") if scan.frame == "detection" else scan


def camera_info(message: Any) -> CameraInfo:
    """Raises InputError with the reason why it cannot be used. ROS 1 has the matrices in capitals."""
    d, k, r, p = (tuple(map(float, getattr(message, name, getattr(message, name.upper(), ())))) for name in "dkrp")
    if not (k[0] or p[0]):
        raise InputError("its matrices are zero")
    size, roi = (message.width, message.height), message.roi
    raw = Lens(size, (k[0], k[4]), (k[2], k[5]), message.distortion_model, d) if k[0] else None
    turn = r if is_rotation_matrix(np.reshape(r, (3, 3))) else ()
    rectified = Lens(size, (p[0], p[5]), (p[2], p[6]), rectification=turn) if p[0] else None
    across, down = 1 / max(message.binning_x, 1), 1 / max(message.binning_y, 1)
    window = (roi.width or size[0]) * across, (roi.height or size[1]) * down
    shift = -roi.x_offset * across, -roi.y_offset * down
    lenses = [lens.reframed(window, (across, down), shift) for lens in (raw, rectified) if lens]
    return CameraInfo(frame_name(message.header.frame_id), lenses[0], lenses[-1])


def _corners(box: Any) -> tuple[float, float, float, float]:
    """Of the upright box round it. Before Humble its centre has no `position`, and yolo_ros has a `size`."""
    centre, turn = getattr(box.center, "position", box.center), box.center.theta
    width, height = (box.size_x, box.size_y) if hasattr(box, "size_x") else (box.size.x, box.size.y)
    if turn and math.isfinite(turn):
        cosine, sine = abs(math.cos(turn)), abs(math.sin(turn))
        width, height = cosine * width + sine * height, sine * width + cosine * height
    return centre.x - width / 2, centre.y - height / 2, centre.x + width / 2, centre.y + height / 2


def _stacked(rows: Iterable[_Row]) -> ImageBoxes:
    corners, labels, scores = list(zip(*rows, strict=True)) or ((), (), ())
    given = np.array([score if score and math.isfinite(score) else math.nan for score in scores], float)  # 0 is unset
    return ImageBoxes(np.array(corners, float).reshape(-1, 4), np.array(list(map(class_word, labels)), object), given)
