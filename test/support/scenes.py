"""Small scenes with noisy detectors, run through a filter for each sensor and the default rule."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hfusion_ros.api import FieldOfView, Noise, Report, SensorModel, View, make_filter, make_fuser
from hfusion_ros.assignment import best_pairs
from support.script import ticks

_MODEL = SensorModel(FieldOfView((0.3, 10), (-1.1, 1.1)), Noise())  # the defaults, which are not quite the truth
_GATE = 0.6  # m


def route(*stops):
    """Straight lines through (time, complex place) pairs. Absent before the first and after the last."""
    times, places = zip(*stops, strict=True)
    return lambda time: np.interp(time, times, np.array(places, complex)) if times[0] <= time <= times[-1] else None


def circle(centre, radius):
    return lambda time: centre + radius * np.exp(1j * time / radius)


def still(place):
    return lambda _: complex(place)


def behind(body, place, sensor=0j, radius=0.25):
    local = (body - sensor) * np.exp(-1j * np.angle(place - sensor))
    return 0 < local.real < abs(place - sensor) - radius and abs(local.imag) < radius


class Camera:
    """It is told of `grid`. What it really finds is up to `finds(time, place)`, and it reports `ghosts` too."""

    def __init__(self, name="a", place=0j, heading=0.0, grid=None, height=1.2, finds=lambda *_: True, ghosts=()):
        self.view = View(name, _MODEL, (place.real, place.imag), heading, height)
        self.view = replace(self.view, obstacles=(grid,)) if grid else self.view
        self._finds, self.ghosts = finds, ghosts

    def scan(self, time, places, random):
        places = [place for place in places if self._finds(time, place)] + _places(self.ghosts, time)
        local = self.view.local(np.array(places, complex).view(float).reshape(-1, 2))
        local = local[_MODEL.field_of_view.contains(local) & (random.random(len(local)) < 0.9)]
        clutter = random.poisson(0.2)
        ranges = np.append(random.normal(abs(local), 0.07), 10 * np.sqrt(random.uniform(0.01, 1, clutter)))
        bearings = np.append(random.normal(np.angle(local), 0.017), random.uniform(-1.1, 1.1, clutter))
        points = complex(*self.view.position) + ranges * np.exp(1j * (bearings + self.view.heading))
        return points.view(float).reshape(-1, 2)


class Score(NamedTuple):
    tracked: float  # the share of the people
    false: float  # tracks per output
    switches: int


class Watched(NamedTuple):
    people: list
    tracks: dict  # by time
    views: dict  # by time, then by sensor

    def score(self, since=2.0):
        ids, wanted, false = defaultdict(list), 0, []
        for time, tracks in self.tracks.items():
            if time >= since:
                present = [(path, place) for path in self.people if (place := path(time)) is not None]
                places = np.array([place for _, place in present], complex)
                rows, columns = best_pairs(_GATE - abs(places[:, None] - tracks.means[:, :2] @ (1, 1j)))
                for row, column in zip(rows, columns, strict=True):
                    ids[present[row][0]].append(tracks.ids[column])
                wanted += len(present)
                false.append(len(tracks) - len(rows))
        switches = sum(one != other for run in ids.values() for one, other in pairwise(run))
        return Score(sum(map(len, ids.values())) / wanted if wanted else 1.0, np.mean(false), switches)

    def warned(self):
        """The sensors that were ever certain to be blind somewhere."""
        views = (view for at_once in self.views.values() for view in at_once.values())
        return {view.name for view in views if view.blind_zones and view.blind_zones.in_words()}


def watch(seconds, people, *cameras, seed=0):
    random, fuser, filters = np.random.default_rng(seed), make_fuser(), defaultdict(make_filter)
    watched = Watched(people, {}, {})
    for time in ticks(seconds):
        for camera in cameras:
            points = camera.scan(time, _places(people, time), random)
            fuser.add(Report(time, camera.view, filters[camera].step(time, camera.view, points)))
        watched.tracks[time] = fuser.fuse(time).tracks
        watched.views[time] = {camera.view.name: fuser.assess(camera.view.name).view for camera in cameras}
    return watched


def _places(paths, time):
    return [place for path in paths if (place := path(time)) is not None]
