"""Keep a sensor's images of other things from its filter."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Flags, Floats, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.matrix import matrix_at, places_of
from hfusion_ros.filters.base import Observation
from hfusion_ros.filters.reflections.depths import Echoes, WrongDepths
from hfusion_ros.filters.reflections.mirrors import (
    MIRROR,
    Mirrors,
    gap_to,
    is_in_a_mirror,
    line_of,
    note_image,
    with_mirror,
)
from hfusion_ros.filters.reflections.twins import TRACK, Tracks, followed, has_source, mirror_of, place_at, tolerance
from hfusion_ros.health import Health
from hfusion_ros.sensing.camera.columns import edges_in
from hfusion_ros.sensing.view import View, as_points

_REAL = 1.0  # m that a track has gone as nobody's twin, after which no detection of it is doubted
_WINDING = 1.0  # m along a mirror, away from it and back
_LONG = 12.0  # m in all. Two people who circle at nearly one pace drift apart sooner
_FACING = 0.4  # the cosine of a mirror's angle of view. One that is seen edge on would have to be very long
_LARGER, _EDGE = 3.0, 0.2  # m by which a mirror may be larger than it has shown: with a source in sight, and without
_MIRRORED = (
    "it sees reflections in a mirror or a pane at ({0.real:.1f}, {0.imag:.1f}), and they get no track; cover that if "
    "somebody behind it is missed"
)
_ECHOED = "it reports reflections at twice the range of what it sees, and they get no track; lower its sensitivity"
_DOUBLED = (
    "a track moves as another's reflection in a mirror at ({0.real:.1f}, {0.imag:.1f}) would, but no wall is known "
    "there; if there is one, give a `map` that has it, or end its `fov` there"
)


class Reflections:
    _tracks: Tracks
    _mirrors: Mirrors
    _echoes: Echoes
    _depths: WrongDepths

    def __init__(self, health: Health) -> None:
        self._health, self._echoes, self._depths = health, Echoes(), WrongDepths()
        self._tracks, self._mirrors = np.empty(0, TRACK), np.empty(0, MIRROR)

    @compiled
    def screened(self, time: float, observation: Observation) -> Observation:
        """Without the images of what it knows of."""
        view, points, noise, attributes = observation
        if len(self._tracks) < 2 and not len(self._mirrors):
            return observation
        # Our own detectors measure ranges to solid things, and an image box has no depth that could be wrong.
        has_depths = not view.free_range and edges_in(attributes) is None
        images = self._images(time, view, points, view.noise_at(points) if noise is None else noise, has_depths)
        real = marked(images, False)
        if len(real) == len(points):
            return observation
        self._health.tally("images", len(points) - len(real))
        kept = attributes.take(real) if attributes and len(real) else None
        return Observation(view, points[real], None if noise is None else noise[real], kept)

    def learn(self, time: float, view: View, density: MultiBernoulli, returns: Array) -> None:
        """From the filter's density. `returns` are those of the scan, in the world."""
        sensor = view.pose.place
        self._tracks = followed(self._tracks, time, view, density)
        if self._echoes.are_common:
            self._health.note("reflections", _ECHOED)
        for row in _due(self._tracks):
            track = self._tracks[row]
            if is_in_a_mirror(track, view, returns):
                self._mirrors, track["own way"] = with_mirror(self._mirrors, time, track, sensor), 0.0
                self._health.note("reflections", _MIRRORED.format(self._mirrors["point"][0]))
            elif _is_uncanny(track, sensor):
                self._health.note("twin tracks", _DOUBLED.format(track["middle"]))

    @inlined
    def _images(self, time: float, view: View, points: Floats, noise: Floats, has_depths: bool) -> Flags:
        tracks, places, sensor = self._tracks, places_of(points), view.pose.place
        stds, others = np.empty(len(places)), tracks[1:]
        for row in range(len(places)):
            stds[row] = math.sqrt(matrix_at(noise, row).largest())
        images = np.zeros(len(places), bool)
        if has_depths:
            images = self._echoes.found(others, time, sensor, places, stds)
        real, missed = _explained(others, time, places, stds)
        strays = marked(real | images, False)
        if has_depths:
            images[strays] = self._depths.found(others, missed, time, sensor, places[strays])
        for row in strays:
            images[row] = images[row] or _is_mirrored(self._mirrors, tracks, time, view, places[row], stds[row])
        return images & ~real


def _is_uncanny(track: Any, sensor: complex) -> bool:
    """Whether two people are unlikely to have moved so by chance, and a mirror between them would face the sensor."""
    faces = -mirror_of(track).beyond(sensor) > _FACING * abs(track["middle"] - sensor)
    winds = min(track["along"], track["away"], track["back"]) > _WINDING
    return bool(faces and winds and track["way"] > _LONG and track["miss"] < 1)


@compiled
def _due(tracks: Tracks) -> Integers:
    return marked(tracks["is due"])


@inlined
def _explained(tracks: Tracks, time: float, places: Complexes, stds: Floats) -> tuple[Flags, Flags]:
    """Whether each place is near a track that is real; and whether each track has no place near it."""
    real, missed = np.zeros(len(places), bool), np.zeros(len(tracks), bool)
    for index, track in enumerate(tracks):
        expected, missed[index] = place_at(track, time), True
        for row, place in enumerate(places):
            if abs(place - expected) < tolerance(track["std"] + stds[row]):
                real[row], missed[index] = real[row] or track["own way"] > _REAL, False
    return real, missed


@inlined
def _is_mirrored(mirrors: Mirrors, tracks: Tracks, time: float, view: View, place: complex, std: float) -> bool:
    """A pane also lets light through, so what has no source where the sensor can see is real."""
    sensor = view.pose.place
    for mirror in mirrors:
        line = line_of(mirror)
        if line.beyond(sensor) < 0 and line.beyond(place) > tolerance(std) / 2:
            crossing, source = line.crossing(sensor, place), line.image_of(place)
            if gap_to(mirror, crossing) < _LARGER and has_source(tracks, time, source, std):
                note_image(mirror, time, crossing)
                return True
            if gap_to(mirror, crossing) < _EDGE and not _sees(view, source):
                return True
    return False


def _sees(view: View, place: complex) -> bool:
    return bool(view.sees(as_points(np.array([place])))[0])
