"""A corridor round a core, of which four cameras see a part each. People come in by a door, walk, and leave by it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.messages.common import header_fields, pose_fields
from hfusion_ros.messages.detections import DETECTION_ARRAY, IMAGE, POSE_ARRAY
from hfusion_ros.sensing.grid import FREE, OCCUPIED, Grid
from hfusion_ros.sensing.view import View, as_complex, as_points
from hfusion_ros.simulation.messages import DELAY, Sent, Sweep, detections_message, map_message, sensor_frame
from hfusion_ros.simulation.scene import START, Entry, Scene, sweep, truth

_CORNERS = np.array([0, 20, 20 + 12j, 12j, 0])  # of the corridor's middle. The door is at the first
_WAYS = np.append(0, np.abs(np.diff(_CORNERS)).cumsum())  # m to each
_HALF_WIDTH, _RESOLUTION = 1.3, 0.1  # m
_RANGE, _RATE = 8.0, 10  # of the cameras, in m and Hz
_PACES = (0.8, 1.5)  # m/s
_STOPS, _STOP_TIME, _TURNING_BACK = 0.015, 6.0, 0.4  # a second; s; and the share of stops after which they do
_LEAVING = 0.7  # the share of those at the door who go out, and so make room for a newcomer
_AWAY = (2.0, 15.0)  # s until that one comes in
# Of an embedding's parts: what all people share, who it is, the pose that they are in, the camera, and noise.
_COMMON, _PERSON, _POSE, _CAMERA, _NOISE = 1.5, 1.0, 1.0, 0.4, 0.8
_POSES, _POSE_TIME = 6, 2.0  # dimensions, and s in which it changes
_TAGGED, _RADIO_STD = 0.5, 0.5  # the share of people; m


class _Walkers:
    """Each is so many metres along the corridor, and keeps to their right."""

    def __init__(self, count: int, random: np.random.Generator) -> None:
        self._random, self.ids = random, np.arange(count) - count
        self._paces, self._sides = np.zeros((2, count))
        self._waits, self.tagged, self.poses = (
            np.zeros(count),
            np.zeros(count, bool),
            random.normal(size=(count, _POSES)),
        )
        self._replace(np.arange(count))
        self._ways, self._directions = random.uniform(0, _WAYS[-1], count), random.choice([-1.0, 1.0], count)
        self._lanes, self.are_in = self._directions * self._sides, np.ones(count, bool)

    @property
    def places(self) -> Array:
        """Corners are cut, by the mean of two points of the middle line."""
        behind, ahead = (np.interp((self._ways + step) % _WAYS[-1], _WAYS, _CORNERS) for step in (-0.8, 0.8))
        return as_points((behind + ahead) / 2 - 1j * self._lanes * (ahead - behind) / np.abs(ahead - behind))

    def advance(self, elapsed: float) -> None:
        random, count = self._random, len(self.ids)
        stopping = (random.random(count) < _STOPS * elapsed) & (self._waits <= 0)
        self._waits = np.where(stopping, random.exponential(_STOP_TIME, count), self._waits - elapsed)
        self._directions[stopping & (random.random(count) < _TURNING_BACK)] *= -1
        self._ways += self._directions * self._paces * elapsed * (self._waits <= 0)
        self._lanes += (self._directions * self._sides - self._lanes) * elapsed / 2
        at_the_door, self._ways = self._ways // _WAYS[-1] != 0, self._ways % _WAYS[-1]
        self._replace(leaving := np.flatnonzero(at_the_door & (random.random(count) < _LEAVING)))
        self._directions[leaving] = random.choice([-1.0, 1.0], len(leaving))
        self._ways[leaving] = self._directions[leaving] * 1e-3 % _WAYS[-1]
        self._waits[leaving] = random.uniform(*_AWAY, len(leaving))
        self.are_in[leaving], self.are_in[self._waits <= 0] = False, True
        fading = math.exp(-elapsed / _POSE_TIME)
        self.poses = fading * self.poses + math.sqrt(1 - fading**2) * random.normal(size=self.poses.shape)

    def _replace(self, rows: Array) -> None:
        random, count = self._random, len(rows)
        self.ids[rows] = self.ids.max() + 1 + np.arange(count)
        self._paces[rows], self._sides[rows] = random.uniform(*_PACES, count), random.uniform(0.1, 0.8, count)
        self.tagged[rows] = random.random(count) < _TAGGED


class Corridor(Scene):
    cutoff = 1.0

    def __init__(
        self, seed: int, people: int = 10, duration: float = 120.0, looks: int = 0, tags: bool = False
    ) -> None:
        """`looks` is the width of the cameras' embeddings, or 0 for none."""
        sensors = {f"camera{side + 1}": _camera(side, bool(looks)) for side in range(4)}
        super().__init__(seed, {"map": {"topic": "/map"}, "sensors": sensors | ({"radio": _RADIO} if tags else {})})
        self._people, self._duration, self._looks, self._tags = people, duration, looks, tags

    def recording(self, start: float = START) -> Iterator[Entry]:
        # Looks and tags have random numbers of their own, so that they change nothing else.
        walking, seeing, embedding, radio = map(np.random.default_rng, np.random.SeedSequence(self._seed).spawn(4))
        people, walls = _Walkers(self._people, walking), _walls()
        views = [self._fixed_view(name, walls) for name in self._models]
        embedder = _Embedder(self._looks, self._seed, embedding)
        yield map_message(start, walls, self.settings)
        for tick in itertools.takewhile(lambda tick: tick <= self._duration * _RATE, itertools.count()):
            time, places = start + tick / _RATE, people.places
            for number, view in enumerate(views[:4]):
                found = sweep(time, view, places, seeing, people.are_in)
                yield detections_message(found, self.settings)
                if self._looks:
                    yield _embeddings_message(found, embedder.embed(people, found.owners, number))
            if self._tags and tick % _RATE == 0:
                yield _radio_message(time, views[4], people, radio)
            yield truth(time, people.ids[people.are_in], places[people.are_in], views[:4])
            people.advance(1 / _RATE)


class _Embedder:
    def __init__(self, width: int, seed: int, random: np.random.Generator) -> None:
        self._width, self._seed, self._random = width, seed, random
        self._common, self._cameras = random.normal(size=width), random.normal(size=(4, width))
        self._poses = random.normal(size=(_POSES, width)) / math.sqrt(_POSES)

    def embed(self, people: _Walkers, rows: Array, camera: int) -> Array:
        """Of these people. A false detection, -1, looks like somebody new each time."""
        noise, own = self._random.normal(size=(2, len(rows), self._width))
        for index in np.flatnonzero(rows >= 0):
            own[index] = np.random.default_rng([self._seed, people.ids[rows[index]]]).normal(size=self._width)
        shared = _COMMON * self._common + _CAMERA * self._cameras[camera]
        return np.asarray(shared + _PERSON * own + _POSE * people.poses[rows] @ self._poses + _NOISE * noise, "<f4")


_RADIO = {
    "topic": "/radio/detections",
    "type": DETECTION_ARRAY,
    "identities": True,
    "pose": {"position": [10.0, 6.0, 3.0]},
    "fov": {"range": [0.0, 14.0]},
    "noise": {"xy_std": _RADIO_STD},
    "clutter_per_scan": 0.01,
}


def _camera(side: int, has_looks: bool) -> dict[str, Any]:
    """A little way along one side of the core, and looking on."""
    along, name = _CORNERS[side + 1] - _CORNERS[side], f"camera{side + 1}"
    place = _CORNERS[side] + 0.12 * along
    return {
        "topic": f"/{name}/detections",
        "type": POSE_ARRAY,
        **({"embeddings": f"/{name}/embeddings"} if has_looks else {}),
        "pose": {"position": [float(place.real), float(place.imag), 3.0], "yaw_deg": 90.0 * side},
        "fov": {"range": [0.5, _RANGE], "bearing_deg": [-45, 45]},
        "noise": {"range_std": 0.1, "bearing_std_deg": 1.0},
        "detection_probability": 0.9,
        "clutter_per_scan": 0.1,
    }


def _walls() -> Grid:
    x, y = (np.arange(-2, side + 2, _RESOLUTION) + _RESOLUTION / 2 for side in (_CORNERS[2].real, _CORNERS[2].imag))
    outside = np.maximum.outer(np.maximum(-y, y - _CORNERS[2].imag), np.maximum(-x, x - _CORNERS[2].real))
    return Grid(np.where(np.abs(outside) < _HALF_WIDTH, FREE, OCCUPIED).astype(np.int8), _RESOLUTION, (-2.0, -2.0))


def _embeddings_message(found: Sweep, rows: Array) -> Sent:
    (height, width), name = rows.shape, found.view.name
    image = {
        "height": height,
        "width": width,
        "encoding": "32FC1",
        "step": 4 * width,
        "data": rows.view(np.uint8).ravel(),
    }
    fields = {"header": header_fields(found.time, sensor_frame(name))} | image
    return Sent(found.time + DELAY, f"/{name}/embeddings", IMAGE, fields)


def _radio_message(time: float, view: View, people: _Walkers, random: np.random.Generator) -> Sent:
    header, tagged = header_fields(time, sensor_frame(view.name)), people.tagged & people.are_in
    places = people.places[tagged]
    found = as_complex(places + random.normal(0, _RADIO_STD, places.shape)) - view.pose.place
    detections = [
        {"header": header, "id": f"badge {key}", "bbox": {"center": pose_fields(place.real, place.imag)}}
        for key, place in zip(people.ids[tagged].tolist(), found.tolist(), strict=True)
    ]
    return Sent(time + DELAY, "/radio/detections", DETECTION_ARRAY, {"header": header, "detections": detections})
