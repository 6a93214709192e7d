"""What tells who a detection is: its id, where that is a name, and its embedding."""

from __future__ import annotations

from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.densities.looks import TAG
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.common import seconds
from hfusion_ros.messages.scans.clouds import pixels_of
from hfusion_ros.messages.scans.objects import class_word, optional
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.embeddings import BAD_EMBEDDINGS
from hfusion_ros.settings.schema import FieldSettings

_LISTS = ("detections", "objects", "people", "tracks", "bounding_boxes")
_IDS = ("id", "name", "tracking_id", "label_id", "object_id.uuid", "uuid.uuid")


def with_tags(scan: Scan, message: Any, fields: FieldSettings) -> Scan:
    """As it is, if its type has no ids."""
    lists = (optional(message, name) for name in ((fields.objects,) if fields.objects else _LISTS))
    objects = next((found for found in lists if found is not None), [message])
    if not scan.content.count or len(objects) != scan.content.count + len(scan.omitted):
        return scan
    path = next((path for path in ((fields.id,) if fields.id else _IDS) if optional(objects[0], path) is not None), "")
    tags = [_as_name(optional(one, path)) for row, one in enumerate(objects) if path and row not in scan.omitted]
    return scan._replace(content=scan.content.with_columns({TAG: np.array(tags, object)})) if tags else scan


def _as_name(value: Any) -> str:
    """A UUID is written in hexadecimal."""
    if isinstance(value, bytes | list | np.ndarray):
        return "".join(f"{int(part) % 256:02x}" for part in value[:16] if isinstance(part, int | np.integer))
    return "" if value is None else class_word(str(value))


def read_embeddings(message: Any) -> tuple[float, Array]:
    """The stamp, and one row for each detection."""
    if not message.height:
        return seconds(message.header.stamp), np.empty((0, 0), np.float32)
    if message.encoding != "32FC1":
        raise Refusal(
            BAD_EMBEDDINGS, f"embeddings are in {message.encoding[:30]!r}, so they are left out; publish them as 32FC1"
        )
    if message.height > limits.DETECTIONS_PER_SCAN or not 1 < message.width <= limits.VALUES_PER_LABEL:
        size = f"at most {limits.DETECTIONS_PER_SCAN} rows of 2 to {limits.VALUES_PER_LABEL} values"
        raise Refusal(BAD_EMBEDDINGS, f"embeddings of {message.height} x {message.width} are left out; publish {size}")
    if (rows := pixels_of(message, "f4")) is None:
        raise Refusal(
            BAD_EMBEDDINGS,
            "the data of some embeddings do not fit their size, so they are left out; check their `step`",
        )
    return seconds(message.header.stamp), rows
