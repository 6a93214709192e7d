"""Headers and poses, which most messages share."""

from __future__ import annotations

import math
from typing import Any

Fields = dict[str, Any]
"""A message to be sent, as nested dicts and lists. Fields that are left out are zero or empty."""

Layout = list[tuple[str, str, "Layout"]]
"""For each field: its name, its type as rclpy spells it, and the layout of that if it is a message."""


def seconds(stamp: Any) -> float:
    return to_seconds(stamp.sec, stamp.nanosec)


def to_seconds(sec: int, nanosec: int) -> float:
    """To the microsecond, which a float holds without loss, so that stamps survive a round trip."""
    return (sec * 1_000_000 + (nanosec + 500) // 1000) / 1e6


def nanoseconds(time: float) -> int:
    return round(time * 1e6) * 1000


def stamp_fields(time: float) -> Fields:
    sec, nanosec = divmod(nanoseconds(time), 10**9)
    return {"sec": sec, "nanosec": nanosec}


def header_fields(time: float, frame: str) -> Fields:
    return {"stamp": stamp_fields(time), "frame_id": frame}


def frame_name(frame_id: str) -> str:
    return frame_id.lstrip("/")


def xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def xyzw(quaternion: Any) -> tuple[float, float, float, float]:
    return quaternion.x, quaternion.y, quaternion.z, quaternion.w


def point_fields(x: float, y: float, z: float = 0.0) -> Fields:
    return {"x": float(x), "y": float(y), "z": float(z)}


def yaw_fields(yaw: float) -> Fields:
    return {"x": 0.0, "y": 0.0, "z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}


def pose_fields(x: float, y: float, yaw: float = 0.0, z: float = 0.0) -> Fields:
    return {"position": point_fields(x, y, z), "orientation": yaw_fields(yaw)}
