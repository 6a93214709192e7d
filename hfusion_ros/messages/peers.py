"""Our Heartbeat and SharedTracks messages, which go from one fusion node to another."""

from __future__ import annotations

from itertools import islice
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Descriptions, Tracks
from hfusion_ros.fusion.votes import Vote
from hfusion_ros.messages.checks import read_states, require, within
from hfusion_ros.messages.common import Fields, frame_name, header_fields, seconds, stamp_fields
from hfusion_ros.messages.scans.objects import class_word
from hfusion_ros.pipeline.peers.election import Heartbeat
from hfusion_ros.pipeline.peers.relay import Shared

HEARTBEAT, HEARTBEAT_TOPIC = "hfusion_ros/msg/Heartbeat", "hfusion/peers/heartbeat"
SHARED_TRACKS, SHARED_TRACKS_TOPIC = "hfusion_ros/msg/SharedTracks", "hfusion/peers/tracks"
SHARED_IDENTITIES_TOPIC = "hfusion/peers/identities"
_LONGEST_LEASE, _OLDEST = 100.0, 1e10  # s
_ROUNDING = 1e-6  # of the variances, so that a covariance stays positive definite in single precision


def heartbeat_fields(heartbeat: Heartbeat) -> Fields:
    return heartbeat._asdict() | {
        "since": stamp_fields(heartbeat.since),
        "published": stamp_fields(heartbeat.published),
    }


def read_heartbeat(message: Any) -> Heartbeat:
    if not 0 < message.lease <= _LONGEST_LEASE:
        raise Refusal("bad peer", f"a heartbeat from {message.name} has an impossible lease; check that node")
    times = seconds(message.since), seconds(message.published), message.lease
    return Heartbeat(message.node, message.name, message.output, message.publishing, *times)


def shared_fields(shared: Shared, frame: str) -> Fields:
    tracks, numbers = shared.tracks, {name: number for number, name in enumerate(sorted(shared.sensors))}
    votes = [vote for cast in tracks.votes for vote in cast]
    fields = {
        "header": header_fields(shared.time, frame),
        "node": shared.node,
        "sensors": list(numbers),
        "ids": tracks.ids,
        "ages": tracks.ages,
        "watched": shared.watched,
        "existence": tracks.existence,
        "means": tracks.means,
        "covariances": tracks.covariances * (1 + _ROUNDING * np.eye(4)),
        "viewer_counts": [len(cast) for cast in tracks.votes],
        "viewers": [numbers[vote.sensor] for vote in votes],
        "weights": [vote.weight for vote in votes],
        "votes": [vote.existence for vote in votes],
    }
    if tracks.described:
        fields |= tracks.described._asdict() | {"classes": tracks.described.classes.tolist()}
    return fields


def read_shared(message: Any, sender: str, world_frame: str) -> Shared:
    limits.refuse_above(len(message.ids), limits.COMPONENTS_PER_MESSAGE, f"tracks from {sender}")
    try:
        frame = frame_name(message.header.frame_id)
        require(frame == world_frame, f"the frame {frame!r}, not {world_frame!r}")
        tracks, watched = _read_tracks(message), np.array(message.watched, float)
        require(len(watched) == len(tracks) and within(watched, 0, _OLDEST), "impossible times in view")
    except ValueError as error:
        raise Refusal("bad peer", f"the tracks of {sender} have {error}; check that node and its fleet file") from None
    return Shared(message.node, seconds(message.header.stamp), frozenset(message.sensors), tracks, watched)


def _read_tracks(message: Any) -> Tracks:
    ids = np.array(message.ids, np.uint64).astype(np.int64)
    ages, existence = np.array(message.ages, float), np.array(message.existence, float)
    require(len(ids) == len(ages) == len(existence) == len(message.viewer_counts), "arrays of wrong lengths")
    require(len(np.unique(ids)) == len(ids) and (ids >= 0).all(), "an impossible id, or an id twice")
    require(within(ages, 0, _OLDEST) and within(existence, 0, 1), "an impossible age or existence")
    means, covariances = read_states(message, len(ids))
    return Tracks(ids, means, covariances, existence, ages, _read_votes(message), _read_descriptions(message))


def _read_votes(message: Any) -> list[list[Vote]]:
    counts, viewers = np.array(message.viewer_counts, int), np.array(message.viewers, int)
    require(counts.sum() == len(viewers) == len(message.weights) == len(message.votes), "arrays of wrong lengths")
    shares: Array = np.array([message.weights, message.votes], float)
    require(within(viewers, 0, len(message.sensors) - 1) and within(shares, 0, 1), "impossible votes")
    votes = map(Vote, [message.sensors[number] for number in viewers.tolist()], *shares.tolist())
    return [list(islice(votes, count)) for count in counts.tolist()]


def _read_descriptions(message: Any) -> Descriptions | None:
    if not len(message.classes):
        return None
    described = Descriptions.blank(len(message.ids))
    for name, column in described._asdict().items():
        values = getattr(message, name)
        require(len(values) == column.size, "arrays of wrong lengths")
        column.flat = list(map(class_word, values)) if name == "classes" else values
        require(name == "classes" or not (np.abs(column) > limits.RANGE).any(), "an impossible box")
    return described
