"""Follow which of a filter's tracks move as the image of another would."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.matrix import dot, matrix_at, vector_at
from hfusion_ros.sensing.view import View

_SENSOR = -2  # as a label: a robot sees itself in a mirror too
_LIKELY, _REMEMBERED = 0.5, 1.5  # existence; and s for which a track may be a source after it last had that
_MOST, _VAGUEST = 100, 0.4  # tracks that are followed; and m of their standard deviation
_STEP, _AVERAGED = 0.25, 50.0  # m of a track's way between two comparisons; and how many of those are remembered
_TOLERANCE, _STDS = 0.2, 2.0  # m by which an image may be off its place, and standard deviations more
_SAME_VELOCITY = 0.5  # m/s
_APART, _ASIDE = 0.8, 0.4  # m at least from an image to its source, and from the sensor to the mirror
_ON_WALL, _BESIDE = 0.25, 0.4  # m from a mirror to the map's wall; and along it, where that is tried too
TRACK = np.dtype([
    ("label", np.int64),
    ("time", float),  # at which it was last likely
    ("place", complex),
    ("velocity", complex),
    ("std", float),
    ("compared", complex),  # its place at the last comparison
    ("ray", complex),  # and from the sensor, when its echo was last looked for
    ("own way", float),  # m that it has gone as nobody's twin
    ("is due", bool),  # its twin has held at a comparison in this scan
    ("source", np.int64),  # the label of its twin, or NOWHERE. All below is since it found that one
    ("is on a wall", bool),  # the mirror was, by the map, when it was found
    ("comparisons", float),
    ("miss", float),  # from the image's place, in standard deviations, on average
    ("middle", complex),  # of the two, on average
    ("between", complex),  # the way from the source to it, summed
    ("way", float),  # m that it has gone
    ("along", float),  # and of those, along the mirror
    ("nearest", float),  # this and the next are m from the mirror
    ("furthest", float),
    ("away", float),  # m of its longest way from the mirror, and the next of that towards it. Noise does not add up
    ("back", float),
])  # fmt: skip
Tracks = Annotated[Array, TRACK]
Track = Annotated[Any, TRACK]


class Line(NamedTuple):
    point: complex
    normal: complex  # of unit length, away from the sensor

    @inlined
    def beyond(self, place: complex) -> float:
        return dot(place - self.point, self.normal)

    @inlined
    def image_of(self, place: complex) -> complex:
        return place - 2 * self.beyond(place) * self.normal

    @inlined
    def crossing(self, sensor: complex, place: complex) -> complex:
        """Of the line of sight to a place beyond it."""
        return sensor + (place - sensor) * (self.beyond(sensor) / (self.beyond(sensor) - self.beyond(place)))


@inlined
def mirror_of(track: Track) -> Line:
    return Line(track["middle"], track["between"] / abs(track["between"]))


@inlined
def place_at(track: Track, time: float) -> complex:
    return track["place"] + track["velocity"] * (time - track["time"])


@inlined
def tolerance(std: float) -> float:
    return _TOLERANCE + _STDS * std


@inlined
def has_source(tracks: Tracks, time: float, place: complex, std: float) -> bool:
    for track in tracks:  # noqa: SIM110
        if abs(place_at(track, time) - place) < tolerance(track["std"] + std):
            return True
    return False


@compiled
def followed(old: Tracks, time: float, view: View, density: MultiBernoulli) -> Tracks:
    """The sensor, the tracks that are likely or lately were, and each one's twin."""
    tracks = _renewed(old, time, view.pose.place, density)
    for track in tracks[1:]:
        step = track["place"] - track["compared"]
        if track["time"] == time and abs(step) > _STEP:
            track["compared"], track["is due"] = track["place"], _keeps_twin(track, tracks, step)
            twin = _likeliest_twin(track, tracks, view)
            if twin.row != NOWHERE and (not track["is due"] or (twin.is_on_a_wall and not track["is on a wall"])):
                _start(track, tracks[twin.row], twin)
            elif not track["is due"]:
                track["source"], track["own way"] = NOWHERE, track["own way"] + abs(step)
    return tracks


@inlined
def _renewed(old: Tracks, time: float, sensor: complex, density: MultiBernoulli) -> Tracks:
    (means, covariances), existence, labels = density.moments(), density.existence, density.labels
    tracks, count = np.zeros(len(old) + len(labels) + 1, TRACK), 1
    own = tracks[0]
    own["label"], own["time"], own["place"], own["std"] = _SENSOR, time, sensor, _TOLERANCE
    for row, track in enumerate(old):
        if not row:
            own["velocity"] = (sensor - track["place"]) / (time - track["time"])
        elif time - track["time"] < _REMEMBERED:
            track["is due"] = False
            tracks[count], count = track, count + 1
    for row, label in enumerate(labels):
        std = math.sqrt(matrix_at(covariances, row).largest())
        if existence[row] > _LIKELY and std < _VAGUEST:
            index = _row_of(label, tracks[:count])
            if index == NOWHERE and count < _MOST:
                index, count = count, count + 1
                new = tracks[index]
                new["label"], new["source"], new["compared"] = label, NOWHERE, vector_at(means, row)
            if index != NOWHERE:
                found = tracks[index]
                found["time"], found["std"] = time, std
                found["place"], found["velocity"] = vector_at(means, row), vector_at(means, row, 2)
    return tracks[:count]


@inlined
def _row_of(label: int, tracks: Tracks) -> int:
    for row, track in enumerate(tracks):
        if track["label"] == label:
            return row
    return NOWHERE


@inlined
def _keeps_twin(track: Track, tracks: Tracks, step: complex) -> bool:
    row = _row_of(track["source"], tracks) if track["source"] != NOWHERE else NOWHERE
    if row == NOWHERE:
        return False
    place, source, mirror = track["place"], place_at(tracks[row], track["time"]), mirror_of(track)
    image, std = mirror.image_of(source), track["std"] + tracks[row]["std"]
    if abs(image - place) > tolerance(std) or abs(place - source) < _APART:
        return False
    gap = abs(place - source) / 2
    track["way"] += abs(step)
    track["along"] += abs((step * mirror.normal.conjugate()).imag)
    track["nearest"], track["furthest"] = min(track["nearest"], gap), max(track["furthest"], gap)
    track["away"] = max(track["away"], gap - track["nearest"])
    track["back"] = max(track["back"], track["furthest"] - gap)
    track["comparisons"] = min(track["comparisons"] + 1, _AVERAGED)
    track["middle"] += ((place + source) / 2 - track["middle"]) / track["comparisons"]
    track["between"] += place - source
    track["miss"] += (abs(image - place) / std - track["miss"]) / track["comparisons"]
    return True


class _Twin(NamedTuple):
    row: int
    is_on_a_wall: bool
    cost: float


@inlined
def _likeliest_twin(track: Track, tracks: Tracks, view: View) -> _Twin:
    """The image of one of two who walk abreast is the other's twin too, so the map's walls come first."""
    place, sensor, velocity = track["place"], view.pose.place, track["velocity"]
    alike = min(_SAME_VELOCITY, 0.6 * abs(velocity))
    best = _Twin(NOWHERE, False, math.inf)
    for row, other in enumerate(tracks):
        between = place - other["place"]
        if other["time"] != track["time"] or abs(between) < _APART:
            continue
        mirror = Line(place - between / 2, between / abs(between))
        miss = abs(Line(0j, mirror.normal).image_of(other["velocity"]) - velocity)
        if miss < alike and mirror.beyond(sensor) < -_ASIDE:
            is_on_a_wall = meets_a_wall(view, mirror.crossing(sensor, place), mirror.normal)
            if miss - is_on_a_wall < best.cost:
                best = _Twin(row, is_on_a_wall, miss - is_on_a_wall)
    return best


@inlined
def _start(track: Track, source: Track, twin: _Twin) -> None:
    track["source"], track["is on a wall"] = source["label"], twin.is_on_a_wall
    track["middle"], track["between"] = (track["place"] + source["place"]) / 2, track["place"] - source["place"]
    track["nearest"] = track["furthest"] = abs(track["between"]) / 2
    track["way"] = track["along"] = track["away"] = track["back"] = track["miss"] = 0.0
    track["comparisons"], track["is due"] = 1.0, False


@compiled
def meets_a_wall(view: View, place: complex, normal: complex) -> bool:
    """Whether a map has one there, across that direction."""
    for grid in view.obstacles:
        hits = 0
        for side in range(-1, 2):
            beside = place + 1j * normal * (side * _BESIDE)
            hits += int(grid.first_hit(beside - _ON_WALL * normal, beside + _ON_WALL * normal) <= 1)
        if hits == 3:
            return True
    return False
