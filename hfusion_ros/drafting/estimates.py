"""A sensor's noise, clutter and detection probability, from how its detections follow each other."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from hfusion_ros.arrays import Array, locate
from hfusion_ros.filters.base import Observation
from hfusion_ros.sensing.view import as_complex

_FEWEST = 30  # runs of detections
_RUN = 5  # scans
_LINGERING = 2.0  # times the noise from scan to scan: what may pass for a turn
_BRISK = 0.8  # a quantile
_MEDIAN_TO_STD = 1 / 0.6745
_SECOND_DIFFERENCE = math.sqrt(1.5)  # its noise, over that of one detection


class Estimates(NamedTuple):
    range_std: float  # m
    bearing_std: float  # rad
    detection_probability: float
    clutter_per_scan: float
    speeds: dict[str, float]  # m/s, of the faster objects of each class; "" has those with none
    accelerations: dict[str, float]  # m/s^1.5, likewise


def rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def estimate(times: Sequence[float], scans: Sequence[Observation]) -> Estimates | None:
    """None if too few objects were seen in several scans running."""
    points = np.concatenate([scan.points for scan in scans])
    owners = np.repeat(np.arange(len(scans)), [len(scan.points) for scan in scans])
    places, stamps = as_complex(points), np.array(times)[owners]
    rays = np.concatenate([scan.view.offsets(scan.points) for scan in scans])
    following = _links(scans, 1)
    runs = np.arange(len(points))[:, None]
    for _ in range(_RUN - 1):
        runs = np.column_stack([runs, following[runs[:, -1]]])
        runs = runs[runs[:, -1] >= 0]
    # Chance links between false detections make long, crooked runs.
    lengths = np.abs(np.diff(places[runs])).max(1, initial=0)
    if len(runs) < _FEWEST:
        return None
    runs = runs[lengths <= 3 * np.median(lengths)]

    before, middle, after = runs[:, 1:4].T
    share = (stamps[middle] - stamps[before]) / (stamps[after] - stamps[before])
    bends = (places[middle] - places[before] - share * (places[after] - places[before])) / _SECOND_DIFFERENCE
    relative = bends / rays[middle]
    range_std = _MEDIAN_TO_STD * np.median(np.abs(relative.real * np.abs(rays[middle])))
    bearing_std = _MEDIAN_TO_STD * np.median(np.abs(relative.imag))

    # Whole runs, so that noise adds little to the speed.
    ends = runs[:, -1]
    for _ in range(2 * _RUN):
        ends = np.where(following[ends] >= 0, following[ends], ends)
    speeds = np.abs(places[ends] - places[runs[:, 0]]) / (stamps[ends] - stamps[runs[:, 0]])
    speed = float(np.quantile(speeds, _BRISK))
    words = np.concatenate([scan.attributes.classes if scan.attributes else [""] * len(scan.points) for scan in scans])
    noise = np.hypot(range_std, bearing_std * np.abs(rays))
    by_class = _by_class(speeds, words[runs[:, 0]]), _by_class(*_accelerations(runs, places, stamps, noise, words))

    gates = 4 * noise + speed * np.median(np.diff(times))
    near = [np.where(links >= 0, np.abs(places[links] - places), np.inf) < gates * math.sqrt(abs(gap))
            for gap in (-2, -1, 1, 2) for links in [_links(scans, gap)]]  # fmt: skip
    established, lonely = near[0] & near[1], ~np.any(near, axis=0)
    detection = float(near[2][established].mean()) if established.any() else 0.5
    return Estimates(float(range_std), float(bearing_std), detection, float(lonely.sum()) / len(scans), *by_class)


def _accelerations(runs: Array, places: Array, stamps: Array, noise: Array, words: Array) -> tuple[Array, Array]:
    """With their classes. Over two runs end to end, the second difference has a variance of 2/3 q^2 t^3 an axis."""
    first, second = locate(runs[:, -1], runs[:, 0])
    start, middle, end = runs[first, 0], runs[first, -1], runs[second, -1]
    spans = (stamps[end] - stamps[start]) / 2
    bends = np.abs(places[end] - 2 * places[middle] + places[start]) ** 2 - 6 * (_LINGERING * noise[middle]) ** 2
    return np.sqrt(bends.clip(0) / (4 / 3 * spans**3)), words[start]


def _by_class(values: Array, words: Array) -> dict[str, float]:
    common = [word for word, count in Counter(words.tolist()).items() if count >= _FEWEST / 2]
    return {word: float(np.quantile(values[words == word], _BRISK)) for word in common}


def _links(scans: Sequence[Observation], gap: int) -> Array:
    """For each detection, its mutual nearest neighbour `gap` scans on, or -1."""
    starts = np.cumsum([0, *(len(scan.points) for scan in scans)])
    links = np.full(starts[-1], -1)
    for number, (start, end) in enumerate(pairwise(starts)):
        if 0 <= number + gap < len(scans) and end > start and len(others := scans[number + gap].points):
            own = scans[number].points
            there, back = cKDTree(others).query(own)[1], cKDTree(own).query(others)[1]
            links[start:end] = np.where(back[there] == np.arange(len(own)), starts[number + gap] + there, -1)
    return links
