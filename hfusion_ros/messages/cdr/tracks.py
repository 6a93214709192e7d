"""The two messages of every output that have an entry for each track, as CDR. They equal those of `messages.tracks`."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from hfusion_ros.fusion.base import Tracks
from hfusion_ros.messages.cdr.writing import LITTLE_ENDIAN
from hfusion_ros.messages.common import nanoseconds

_FIXED = 8 * 25  # bytes of a Track from its id to its age
_HIDDEN = b"\1" + bytes(3 + 4 * 4)  # and four empty lists
_count = struct.Struct("<I").pack


def track_array_bytes(time: float, frame: str, tracks: Tracks) -> bytes:
    values = np.zeros((len(tracks), 25), "<f8")
    values.view("<u8")[:, 0] = tracks.ids
    values[:, 1:3], values[:, 4:6] = tracks.means[:, :2], tracks.means[:, 2:]
    values[:, 7:23], values[:, 23], values[:, 24] = tracks.covariances.reshape(-1, 16), tracks.existence, tracks.ages
    fixed, body = values.tobytes(), _start(time, frame, len(tracks))
    for index, votes in enumerate(tracks.votes):
        body += bytes(-len(body) % 8)
        body += fixed[index * _FIXED : (index + 1) * _FIXED]
        if votes:
            viewers, weights, beliefs = zip(*votes, strict=True)
            body += _names(tuple(tracks.supporters(index)), viewers)
            body += _two_lists(len(votes))(*weights, len(votes), *beliefs)
        else:
            body += _HIDDEN
    return LITTLE_ENDIAN + body


def track_pose_bytes(time: float, frame: str, tracks: Tracks) -> bytes:
    poses, halves = np.zeros((len(tracks), 7), "<f8"), (tracks.headings / 2).tolist()
    poses[:, :2], poses[:, 5], poses[:, 6] = tracks.means[:, :2], [*map(math.sin, halves)], [*map(math.cos, halves)]
    body = _start(time, frame, len(tracks))
    return LITTLE_ENDIAN + body + bytes(-len(body) % 8 if len(tracks) else 0) + poses.tobytes()


def _start(time: float, frame: str, count: int) -> bytearray:
    return bytearray(struct.pack("<iI", *divmod(nanoseconds(time), 10**9)) + _text(frame) + _count(count))


@lru_cache(maxsize=4096)
def _names(sensors: tuple[str, ...], viewers: tuple[str, ...]) -> bytes:
    """Of a track in view, from `hidden` up to its first weight."""
    lists = b"".join(_count(len(names)) + b"".join(map(_text, names)) for names in (sensors, viewers))
    part = bytes(4) + lists + _count(len(viewers))
    return part + bytes(-len(part) % 8)


@lru_cache(maxsize=1024)
def _two_lists(length: int) -> Callable[..., bytes]:
    return struct.Struct(f"<{length}dI4x{length}d").pack


@lru_cache(maxsize=1024)
def _text(text: str) -> bytes:
    """Padded for a count that follows."""
    encoded = text.encode() + b"\0"
    return _count(len(encoded)) + encoded + bytes(-len(encoded) % 4)
