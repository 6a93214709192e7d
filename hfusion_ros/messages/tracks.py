"""Tracks, in our own message and in standard ones."""

from __future__ import annotations

from typing import Any

import numpy as np

from hfusion_ros.fusion.base import Tracks
from hfusion_ros.fusion.votes import Vote
from hfusion_ros.messages.common import Fields, header_fields, point_fields, pose_fields
from hfusion_ros.messages.detections import pose_array_fields

TRACK_ARRAY = "hfusion_ros/msg/TrackArray"
_UNKNOWN_VARIANCE = 1e6  # for height and attitude, of which no uncertainty is kept


def track_array_fields(time: float, frame: str, tracks: Tracks) -> Fields:
    ids, existence, ages = tracks.ids.tolist(), tracks.existence.tolist(), tracks.ages.tolist()
    entries = [
        {
            "id": ids[index],
            "position": point_fields(x, y),
            "velocity": point_fields(vx, vy),
            "covariance": tracks.covariances[index],
            "existence": existence[index],
            "age": ages[index],
            "hidden": not votes,
            "sensors": tracks.supporters(index),
            "viewers": [vote.sensor for vote in votes],
            "weights": [vote.weight for vote in votes],
            "votes": [vote.existence for vote in votes],
        }
        for index, ((x, y, vx, vy), votes) in enumerate(zip(tracks.means.tolist(), tracks.votes, strict=True))
    ]
    return {"header": header_fields(time, frame), "tracks": entries}


def read_tracks(message: Any) -> Tracks:
    tracks = message.tracks
    return Tracks(
        np.array([track.id for track in tracks], int),
        np.array(
            [(track.position.x, track.position.y, track.velocity.x, track.velocity.y) for track in tracks]
        ).reshape(-1, 4),
        np.array([track.covariance for track in tracks]).reshape(-1, 4, 4),
        np.array([track.existence for track in tracks]),
        np.array([track.age for track in tracks]),
        [list(map(Vote, track.viewers, track.weights, track.votes)) for track in tracks],
    )


def track_pose_fields(time: float, frame: str, tracks: Tracks) -> Fields:
    """Each pose faces the way that its track moves."""
    return pose_array_fields(time, frame, tracks.means[:, :2], tracks.headings)


def track_detection_fields(time: float, frame: str, tracks: Tracks) -> Fields:
    """A score is the probability that the object exists and has that class. An unknown size is 0."""
    header, detections, described = header_fields(time, frame), [], tracks.descriptions
    scores = tracks.existence * np.nan_to_num(described.probabilities, nan=1.0)
    yaws = np.where(np.isnan(described.yaws), tracks.headings, described.yaws)
    sizes, heights = np.nan_to_num(described.sizes), np.nan_to_num(described.z)
    for index, (x, y) in enumerate(tracks.means[:, :2].tolist()):
        pose, covariance = pose_fields(x, y, yaws[index], heights[index]), _UNKNOWN_VARIANCE * np.eye(6)
        covariance[:2, :2] = tracks.covariances[index, :2, :2]
        result = {
            "hypothesis": {"class_id": described.classes[index], "score": float(scores[index])},
            "pose": {"pose": pose, "covariance": covariance},
        }
        box = {"center": pose, "size": point_fields(*sizes[index])}
        detections.append({"header": header, "id": str(tracks.ids[index]), "bbox": box, "results": [result]})
    return {"header": header, "detections": detections}
