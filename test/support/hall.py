"""A hall of 48 x 12 m with four sensors along its middle, and scores of the ids that its walkers get."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hfusion_ros.assignment import best_pairs
from support.script import fleet

SENSORS = {"a": 6.0, "b": 18.0, "c": 30.0, "d": 42.0}  # their x
WEST, EAST = [[0, -9], [24, -9], [24, 9], [0, 9]], [[24, -9], [48, -9], [48, 9], [24, 9]]
_REACH = 10.0


def hall_fleet(**own):
    common = {"fov": {"range": [0.2, _REACH]}, "noise": {"xy_std": 0.06}}
    return fleet({name: common | {"pose": {"position": [x, 0]}} for name, x in SENSORS.items()}, fleet=own)


def walkers(time, seed=0, count=24):
    """Complex places. Each goes round an oval of its own, at up to 1.5 m/s, so their ways cross."""
    middles, lengths, widths, phases, speeds, turns = np.random.default_rng(seed).random((6, count))
    lengths = 7 + 9 * lengths
    angles = 2 * np.pi * phases + np.sign(turns - 0.5) * (0.9 + 0.6 * speeds) / lengths * time
    return 18 + 12 * middles + lengths * np.cos(angles) + 1j * (2.5 + 3 * widths) * np.sin(angles)


def detections(sensor, places, random):
    """In the sensor's frame, with noise, misses and clutter."""
    local = places - SENSORS[sensor]
    local = local[(np.abs(local) < _REACH) & (random.random(len(local)) < 0.9)]
    radii, turns = random.random((2, random.poisson(0.5)))
    found = np.append(local, _REACH * np.sqrt(radii) * np.exp(2j * np.pi * turns))
    return np.column_stack([found.real, found.imag]) + random.normal(0, 0.06, (len(found), 2))


class Picture(NamedTuple):
    """One published set of tracks, against the truth."""

    arrival: float
    stamp: float
    ids: dict  # by walker
    near: list  # each walker's ids within 0.5 m, since of two who touch it cannot be told which is whose
    doubled: set  # the walkers that have a second track

    @classmethod
    def of(cls, arrival, stamp, ids, places, truth):
        distances = np.abs(truth[:, None] - np.array(places, complex))
        rows, columns = best_pairs(1.0 - distances)
        spare = np.delete(distances, columns, 1)
        doubled = set(spare.argmin(0)[spare.min(0) < 1.0].tolist())
        own = dict(zip(rows.tolist(), np.array(ids)[columns].tolist(), strict=True))
        return cls(arrival, stamp, own, [np.array(ids)[row < 0.5].tolist() for row in distances], doubled)


def agreement(one, other):
    """The share of the first's walkers who have the same id in the second."""
    return np.mean([key in (other.ids.get(walker), *other.near[walker]) for walker, key in one.ids.items()])


def longest_double(pictures):
    """Seconds, at 10 Hz."""
    runs, longest = {}, 0
    for picture in pictures:
        runs = {walker: runs.get(walker, 0) + 1 for walker in picture.doubled}
        longest = max([longest, *runs.values()])
    return longest / 10


def crossings(pictures, truth):
    """For each walk from where one zone alone sees to where the other alone does: whether the id was kept."""
    last, kept = defaultdict(lambda: (0, None)), []
    for picture in pictures:
        offsets = truth(picture.stamp).real - 24
        for walker, key in picture.ids.items():
            if abs(offsets[walker]) > 5:
                side, old = last[walker]
                kept += [key == old] if side == -np.sign(offsets[walker]) else []
                last[walker] = np.sign(offsets[walker]), key
    return kept
