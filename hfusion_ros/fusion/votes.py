"""What each sensor says of each track. Votes explain a track; they do not make it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Floats, Integers
from hfusion_ros.compiled import compiled


class Vote(NamedTuple):
    """What a sensor that can see a track's place says of it."""

    sensor: str
    weight: float  # its share of the fleet's confidence there
    existence: float  # its own belief in an object there; 0 if it finds nothing


class SensorVotes(NamedTuple):
    """One sensor's votes, as arrays."""

    sensor: str
    rows: Integers  # the tracks whose place it can see
    confidence: Floats
    existence: Floats


@compiled
def votes_by_track(by_sensor: Sequence[SensorVotes], tracks: int) -> list[list[Vote]]:
    totals = np.zeros(tracks)
    votes: list[list[Vote]] = []
    for _ in range(tracks):
        votes.append([])
    for _, rows, confidence, _ in by_sensor:
        for index, row in enumerate(rows):
            totals[row] += confidence[index]
    for sensor, rows, confidence, existence in by_sensor:
        for index, row in enumerate(rows):
            votes[row].append(Vote(sensor, float(confidence[index] / totals[row]), float(existence[index])))
    return votes


@compiled
def supporters_by_track(votes: Sequence[Sequence[Vote]]) -> list[list[str]]:
    """The sensors that believe in each."""
    supporters: list[list[str]] = []
    for own in votes:
        supporters.append([])
        for sensor, _, existence in own:
            if existence >= 0.5:
                supporters[-1].append(sensor)
    return supporters
