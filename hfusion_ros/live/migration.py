"""From a message as a bag stored it to the type that is installed here, field by field."""

from __future__ import annotations

import array
from typing import Any

import numpy as np

from hfusion_ros.messages.common import frame_name
from hfusion_ros.nodes.conversion import declared_fields, message_class

_FORMER_NAMES = {"class_id": "id", "id": "tracking_id"}  # before vision_msgs 3
_GROUPS = ("hypothesis",)  # whose fields then lay in the message around them
_MEANINGLESS = {"seq", "structure_needs_at_least_one_member"}
_FRAMES = ("frame_id", "child_frame_id")  # tf2 refuses ROS 1's leading slash


def migrate(stored: Any, type_name: str) -> tuple[Any, set[str]]:
    """The message, and the names of the stored fields that it has no place for. Its new fields keep their defaults."""
    message, lost = message_class(type_name)(), set[str]()
    _copy(stored, message, lost)
    return message, lost


def _copy(stored: Any, message: Any, lost: set[str]) -> None:
    # rosbags keeps constants on the class. ROS 1 allowed capitals in fields too, as in CameraInfo's K.
    values = {name.lower(): value for name, value in vars(stored).items() if not hasattr(type(stored), name)}
    _take(values, message, lost)
    lost |= values.keys() - _MEANINGLESS


def _take(values: dict[str, Any], message: Any, lost: set[str]) -> None:
    """Move into the message those of the values that it has a field for."""
    kind: Any = type(message)
    for name, _, item in declared_fields(kind):
        former = _FORMER_NAMES.get(name, name)
        source = name if name in values or hasattr(message, former) else former
        if source in values:
            value = frame_name(values.pop(source)) if name in _FRAMES and item == "string" else values.pop(source)
            setattr(message, name, _like(getattr(message, name), value, item, lost))
        elif name in _GROUPS:
            _take(values, getattr(message, name), lost)


def _like(default: Any, value: Any, item: str, lost: set[str]) -> Any:
    """The value, in the Python type of the field's default."""
    if isinstance(default, array.array):
        return array.array(default.typecode, np.asarray(value, default.typecode).tobytes())
    if isinstance(default, np.ndarray):
        return np.asarray(value, default.dtype).reshape(default.shape)
    if isinstance(default, list):
        return [_like(_empty(item), entry, item, lost) for entry in value]
    if isinstance(default, bytes):
        return bytes([int(value) % 256])
    if "/" not in item:
        return type(default)(value)
    _copy(value, default, lost)
    return default


def _empty(item: str) -> Any:
    return message_class(item)() if "/" in item else {"boolean": False, "octet": b"\0"}.get(item, "")
