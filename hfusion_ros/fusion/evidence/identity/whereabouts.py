"""Where those who are unseen may be by now: a particle filter for each, whose only measurement is that nobody sees them.

A particle walks on at its object's own pace, now and then turns, stops or sets off, and keeps out of walls. In a
sensor's view it is soon detected, and is dropped shortly after. So the density of the particles about a new track says
how likely that object was to appear then and there. It costs nothing for an object that vanished in plain sight.
"""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats, Integers, joined, locate
from hfusion_ros.fusion.evidence.identity.tracklets import WALKING, Rows
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import View, as_points

_PARTICLES = 200  # of each object
_STEP, _MOST_STEPS = 0.3, 30  # s; and those with which a pause in the outputs is made up for
HORIZON = 40.0  # s unseen, after which they say too little
_TURNS, _STOPS, _STARTS = 0.1, 0.03, 0.08  # a second
_EPS=.05
_EPSC=.6
_WS=.25
_WP=.75
_STOOD=10.
_TURN = (0.3, 1.9)  # rad, as at a corner
_ANY_WAY = 0.08  # the share of turns that are not of that size
_WANDER = 0.18  # rad in a second's root
_PACE_STD, _SETTLING = 0.06, 1.5  # of its usual pace; and s in which it gets back to that
_DETOURS = (0.4, -0.4, 0.8, -0.8, 1.4, -1.4, 2.0, -2.0, 3.0)  # rad, that it tries in turn before a wall
_STANDOFF = 0.3  # m from a wall
_DETECTIONS = 2.0  # a second, in one sensor's plain view. Misses come in bursts, so not every scan counts
_WINDOW = 1.5  # s for which a particle still counts after its detection
_KEPT = 3.0  # s for which it is kept then
# The kernel's standard deviations, as shares of max_speed (in a second, for the place) and of the way that it has come.
_BLUR, _VELOCITY_BLUR, _DRIFT, _VELOCITY_DRIFT = 0.09, 0.13, 0.12, 0.1
_CREEP, _LONGEST_DRIFT = 0.075, 10.0  # the speed at which one who stands drifts, likewise; and s
_PARTICLE = np.dtype([
    ("owner", np.int64),  # the number of its tracklet
    ("time", float),
    ("place", complex),
    ("heading", complex),
    ("speed", float),  # while it walks
    ("pace", float),
    ("walks", bool),
    ("restless", float),
    ("since", float),  # its object's last detection
    ("variance", float),  # of its place then
    ("detected", float),  # the time; inf until then
])  # fmt: skip


class Whereabouts:
    def __init__(self) -> None:
        self._particles, self._random, self._time = np.empty(0, _PARTICLE), np.random.default_rng(0), -math.inf

    def add(self, ended: Rows) -> None:
        own = np.repeat(ended, _PARTICLES)
        new, noise = np.empty(len(own), _PARTICLE), self._random.normal(size=(len(own), 6))
        offsets = noise.view(complex)
        velocities = own["velocity"] + offsets[:, 1] * np.sqrt(own["velocity_variance"] / 2)
        new["owner"], new["time"], new["since"], new["detected"] = own["number"], own["seen"], own["seen"], math.inf
        new["place"], new["variance"] = own["place"] + offsets[:, 0] * np.sqrt(own["variance"] / 2), own["variance"] / 2
        new["speed"], new["heading"] = np.abs(velocities), np.exp(1j * np.angle(velocities))
        speeds = np.abs(own["velocity"])
        new["walks"] = speeds > own["max_speed"] * WALKING * (0.85 + 0.25 * noise[:, 4])
        new["restless"] = _STARTS / (1 + (own["seen"] - own["arrived"]) / _STOOD)
        guess = np.maximum(speeds, own["max_speed"] / 2)
        paces = np.where(own["walking"] > 1, own["walked"] / np.maximum(own["walking"], 1), guess)
        new["pace"] = paces * (1 + _PACE_STD * noise[:, 5])
        self._particles = joined([self._particles, new])

    def keep(self, numbers: Integers) -> None:
        """Those of these tracklets, which are ascending."""
        self._particles = self._particles[locate(self._particles["owner"], numbers)[0]]

    def advance(self, time: float, views: Collection[View]) -> None:
        """`views` are those in which anyone would be found now."""
        if time - self._time < _STEP - 1e-3:
            return
        steps, self._time = round(min((time - self._time) / _STEP, _MOST_STEPS)), time
        old = self._particles
        self._particles = particles = old[(old["detected"] > time - _KEPT) & (old["since"] > time - HORIZON)]
        walls = next((view.obstacles[0] for view in views if view.obstacles), None)
        for left in range(steps if len(particles) else 0, 0, -1):
            elapsed = np.maximum(time - particles["time"], 0) / left
            self._walk(particles, elapsed, walls)
        if len(particles):
            self._detect(particles, elapsed, views)

    def densities(self, new: Rows, ended: Rows) -> Floats:
        """Of each of the tracklets `olds` appearing as each new one did, over time, place and velocity: (new, olds)."""
        olds = ended["number"]
        densities, particles = np.zeros((len(new), len(olds))), self._particles
        known, owners = locate(particles["owner"], olds)
        velocities = particles["heading"] * particles["speed"] * particles["walks"]
        places = particles["place"] + velocities * (self._time - particles["time"])
        for row, one in enumerate(new):
            offsets = places + velocities * (one["entered"] - self._time) - one["entry"]
            gaps, fastest = np.maximum(one["start"] - particles["since"], 0), one["max_speed"]
            near = np.flatnonzero(np.abs(offsets) < fastest * (1 + 2 * _DRIFT * gaps) + 4 * math.sqrt(one["variance"]))
            own, speeds, gaps = particles[near], np.abs(velocities[near]), gaps[near]
            drifts = _DRIFT * gaps * np.maximum(speeds, _CREEP * fastest)
            variances = (_BLUR * fastest) ** 2 + drifts**2 + own["variance"] + one["variance"]
            turns = (_VELOCITY_BLUR * fastest) ** 2 + (_VELOCITY_DRIFT * speeds) ** 2 * np.minimum(gaps, _LONGEST_DRIFT)
            kernels = normal(offsets[near], variances) * (own["detected"] > one["start"] - _WINDOW)
            kernels *= normal(velocities[near] - one["entry_velocity"], turns + one["entry_variance"])
            found, columns = locate(own["owner"], olds)
            densities[row] = np.bincount(columns, kernels[found], len(olds))
            unseen = np.bincount(owners, particles["detected"][known] > one["start"] - _WINDOW, len(olds))
            spread = (_WS * fastest * (np.maximum(one["start"] - ended["seen"], 0) + 1) ** _WP) ** 2 + ended["variance"] + one["variance"]
            densities[row] = (1 - (eps := np.where(ended['cut_off'], _EPSC, _EPS))) * densities[row] + eps * unseen * normal(one["entry"] - ended["place"], spread) / (2 * fastest**2 + math.tau * one["entry_variance"])
        return densities / (_PARTICLES * _WINDOW)

    def detected_shares(self, olds: Integers) -> Floats:
        """The probability that each of these tracklets' objects would have been seen again by now."""
        owners = self._particles["owner"][self._particles["detected"] == math.inf]
        return 1 - np.bincount(locate(owners, olds)[1], minlength=len(olds)) / _PARTICLES

    def _walk(self, particles: Array, elapsed: Floats, walls: Grid | None) -> None:
        change, turn, kind, side = self._random.random((4, len(particles)))
        walked, side = particles["walks"], 2 * side - 1
        starts, turns = ~walked & (change < particles["restless"] * elapsed), walked & (turn < _TURNS * elapsed)
        corners = np.copysign(_TURN[0], side) + side * (_TURN[1] - _TURN[0])
        angles = np.where(starts | (kind < _ANY_WAY), math.pi * side, corners) * (starts | turns)
        angles += _WANDER * np.sqrt(elapsed) * self._random.normal(size=len(particles))
        particles["heading"] *= np.exp(1j * angles)
        particles["walks"] = starts | (walked & (change > _STOPS * elapsed))
        particles["speed"] += (particles["pace"] - particles["speed"]) * np.minimum(elapsed / _SETTLING, 1)
        lengths = particles["speed"] * particles["walks"] * elapsed
        if walls:
            _avoid(walls, particles, lengths, np.sign(side))
        particles["place"] += particles["heading"] * lengths
        particles["time"] += elapsed

    def _detect(self, particles: Array, elapsed: Floats, views: Collection[View]) -> None:
        unseen = np.flatnonzero(particles["detected"] == math.inf)
        places, rates = particles["place"][unseen], np.zeros(len(unseen))
        for view in views:
            near = np.flatnonzero(np.abs(places - view.pose.place) < view.model.field_of_view.sector.far)
            rates[near] += view.detection_probability(as_points(places[near]))
        found = self._random.exponential(size=len(unseen)) < _DETECTIONS * rates * elapsed[unseen]
        particles["detected"][unseen[found]] = self._time


def _avoid(walls: Grid, particles: Array, lengths: Floats, sides: Floats) -> None:
    """Turn each as little as clears its way. One that is in an obstacle, as a costmap marks people, may leave it."""
    rows, wished = np.flatnonzero(lengths), particles["heading"].copy()
    for detour in _DETOURS:
        places = particles["place"][rows]
        hits = walls.first_hits(places, places + particles["heading"][rows] * (lengths[rows] + _STANDOFF))
        if not len(rows := rows[(hits > 0) & (hits <= 1)]):
            return
        particles["heading"][rows] = wished[rows] * np.exp(1j * detour * sides[rows])


def normal(offsets: Complexes, variances: Floats | float) -> Floats:
    """The density of a round Gaussian on the plane."""
    return np.exp((offsets.real**2 + offsets.imag**2) / (-2 * variances)) / (math.tau * variances)
