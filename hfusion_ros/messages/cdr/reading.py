"""The types that come most often, read straight from CDR. An object for each pose costs more than tracking it.

Only what is plainly in order is read here. All else is left to the usual readers, which say what is wrong with it.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.detection.targets import Targets
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.cdr import clouds
from hfusion_ros.messages.cdr.cursor import START, decoded
from hfusion_ros.messages.cdr.densities import density_message
from hfusion_ros.messages.common import frame_name, to_seconds
from hfusion_ros.messages.densities import MIXTURE, MULTI_BERNOULLI
from hfusion_ros.messages.detections import IMAGE, LASER_SCAN, LIVOX_CLOUDS, POINT_CLOUD, POSE_ARRAY
from hfusion_ros.messages.scans.points import checked_beams
from hfusion_ros.messages.surroundings import TF_MESSAGE
from hfusion_ros.pipeline.inputs import Scan, Transform

_LITTLE_ENDIAN = b"\0\1"
_PADDING = 3  # bytes that may follow a message
_POSE_SIZE = 56
_count = struct.Struct("<I").unpack_from
_stamp_and_count = struct.Struct("<iII").unpack_from
_pose = struct.Struct("<7d").unpack_from
_laser_values = struct.Struct("<7fI").unpack_from


def read_directly(data: bytes, type_name: str) -> Any:
    """What `read_scan`, `read_transforms` or `read_report` takes for a message of a type in READERS.

    The type must have its standard layout. None for a message that is unusual or damaged.
    """
    if not data.startswith(_LITTLE_ENDIAN):
        return None
    try:
        content, end = READERS[type_name](data)
    except (struct.error, ValueError, Refusal):
        return None
    return content if 0 <= len(data) - end <= _PADDING else None


def _pose_array(data: bytes) -> tuple[Scan, int]:
    time, frame, place = _header(data, START)
    (count,) = _count(data, place)
    limits.refuse_above(count, limits.DETECTIONS_PER_SCAN, "detections in a scan")
    place = _for_doubles(place + 4) if count else place + 4
    points = np.frombuffer(data, "<f8", 7 * count, place).reshape(count, 7)[:, :3].astype(float, order="C")
    return Scan(time, frame, Targets(points)), place + _POSE_SIZE * count


def _laser_scan(data: bytes) -> tuple[Scan, int]:
    time, frame, place = _header(data, START)
    first, _, increment, beam_time, _, near, far, count = _laser_values(data, place)
    ranges, place = np.frombuffer(data, "<f4", count, place + 32), place + 32 + 4 * count
    (intensities,) = _count(data, place)
    return Scan(time, frame, checked_beams(first, increment, beam_time, near, far, ranges)), place + 4 + 4 * intensities


def _transforms(data: bytes) -> tuple[list[Transform], int]:
    transforms, place = [], START + 4
    for _ in range(_count(data, START)[0]):
        time, parent, place = _header(data, place)
        end = place + 4 + _count(data, place)[0]
        child, place = _frame(data[place + 4 : end]), _for_doubles(end)
        values = _pose(data, place)
        transforms.append(Transform(time, parent, child, values[:3], values[3:]))
        place += _POSE_SIZE
    return transforms, place


def _header(data: bytes, place: int) -> tuple[float, str, int]:
    """The stamp, the frame, and the place of a count or a float32 that follows."""
    sec, nanosec, length = _stamp_and_count(data, place)
    end = place + 12 + length
    return to_seconds(sec, nanosec), _frame(data[place + 12 : end]), (end + 3) & -4


def _for_doubles(place: int) -> int:
    return place + (START - place) % 8


@lru_cache(maxsize=4096)
def _frame(text: bytes) -> str:
    return frame_name(decoded(text))


READERS: dict[str, Callable[[bytes], tuple[Any, int]]] = {
    POSE_ARRAY: _pose_array,
    LASER_SCAN: _laser_scan,
    POINT_CLOUD: clouds.point_cloud,
    IMAGE: clouds.image,
    **dict.fromkeys(LIVOX_CLOUDS, clouds.livox_cloud),
    TF_MESSAGE: _transforms,
    MULTI_BERNOULLI: partial(density_message, labelled=True),
    MIXTURE: partial(density_message, labelled=False),
}
