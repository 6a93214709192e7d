"""Where the unseen may be by now: a particle filter for each, whose only measurement is that nobody sees them.

A particle walks on at its object's own pace, now and then turns, stops or sets off, and keeps out of walls. In a
sensor's view it is soon detected, and is dropped shortly after. So the density of the particles about a new track says
how likely that object was to appear then and there. Speeds and lengths are shares of the object's `max_speed`.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import put_vector
from hfusion_ros.fusion.evidence.identity.following import WALKING
from hfusion_ros.fusion.evidence.identity.kernels import any_velocity, normal
from hfusion_ros.fusion.evidence.identity.tracklets import Rows, Tracklet
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import View

PARTICLES = 250  # of each object
_MOST_CLOUDS = 400  # objects that have any; more are recognised by looks, tags and the site's habits alone
_STEP, _MOST_STEPS = 0.49, 20  # s; and those with which a pause in the outputs is made up for
_HORIZON = 35.0  # s unseen, after which they say too little
# How they move
_TURNS, _STOPS, _STARTS = 0.1, 0.03, 0.08  # a second
_STOOD = 10.0  # s of standing, after which someone is half as likely to set off
_LEAST_TURN, _MOST_TURN, _ANY_WAY = 0.3, 1.9, 0.08  # rad, as at a corner; and the share of turns that are not so
_WANDER = 0.18  # rad in a second's root
_PACE_STD, _SETTLING = 0.06, 1.5  # of its usual pace; and s in which it gets back to that
_DETOURS = np.array([0.4, -0.4, 0.8, -0.8, 1.4, -1.4, 2.0, -2.0, 3.0])  # rad, that it tries in turn before a wall
_STANDOFF = 0.3  # m from a wall
# How they are seen
_DETECTIONS = 2.0  # a second, in one sensor's plain view. Misses come in bursts, so not every scan counts
_WINDOW, _KEPT = 1.5, 3.0  # s after its detection for which a particle still counts, and for which it is kept
# The standard deviations of a particle's kernel: at first, and by the way that it has come
_BLUR, _VELOCITY_BLUR, _DRIFT, _VELOCITY_DRIFT = 0.09, 0.13, 0.12, 0.1
_CREEP, _LONGEST_DRIFT = 0.075, 10.0  # the speed at which one who stands drifts; and s for which a velocity does
# The share who roam anyhow, which is larger in a room that went dark; and how far they get in a second
_ROAMING, _ROAMING_UNWATCHED, _ROAMING_SPEED = 0.03, 0.6, 0.25
_PARTICLE = np.dtype([
    ("place", complex),
    ("heading", complex),
    ("speed", float),  # while it walks
    ("pace", float),
    ("walks", bool),
    ("detected", float),  # the time; inf until then
], align=True)  # fmt: skip
Particles = Annotated[Array, _PARTICLE]
Particle = Annotated[Any, _PARTICLE]


class Whereabouts:
    particles: Particles  # in clouds of one length, of which each tracklet says how much is in use

    def __init__(self) -> None:
        self.particles, self._random, self._time = np.empty(0, _PARTICLE), np.random.default_rng(0), -math.inf

    def add(self, rows: Rows, ended: Integers) -> None:
        free = np.ones(_MOST_CLOUDS, bool)
        free[rows["cloud"][rows["particles"] > 0] // PARTICLES] = False
        clouds = free.nonzero()[0][: len(ended)] * PARTICLES
        if len(clouds) and clouds[-1] >= len(self.particles):
            self.particles = np.resize(self.particles, min(2 * (clouds[-1] + PARTICLES), _MOST_CLOUDS * PARTICLES))
        for row, cloud in zip(ended.tolist(), clouds.tolist(), strict=False):
            _scatter(self.particles, cloud, rows, row, self._random.normal(size=(PARTICLES, 6)))

    def advance(self, time: float, rows: Rows, views: Sequence[View]) -> None:
        """`views` are those in which anyone would be found now."""
        if time - self._time < _STEP:
            return
        steps, self._time = round(min((time - self._time) / _STEP, _MOST_STEPS)), time
        if count := int(rows["particles"].sum()):
            walls = next((view.obstacles[0] for view in views if view.obstacles), None)
            for left in range(steps, 0, -1):
                _walk_all(self.particles, rows, time, left, walls, self._random.random((count, 3)))
            _detect(self.particles, rows, time, min(steps, 2) * _STEP, views, self._random.exponential(size=count))


@inlined
def density(particles: Particles, new: Tracklet, old: Tracklet) -> float:
    """Of the old one's appearing as the new one did, over time, place and velocity."""
    fastest, gap, kernels, unseen = new["max_speed"], max(new["start"] - old["seen"], 0.0), 0.0, 0
    variance, ahead = (_BLUR * fastest) ** 2 + old["variance"] / 2 + new["variance"], new["entered"] - old["moved"]
    for index in range(old["cloud"], old["cloud"] + old["particles"]):
        particle = particles[index]
        if particle["detected"] > new["start"] - _WINDOW:
            speed, unseen = particle["speed"] * particle["walks"], unseen + 1
            offset = particle["place"] + particle["heading"] * (speed * ahead) - new["entry"]
            kernel = normal(offset, variance + (_DRIFT * gap * max(speed, _CREEP * fastest)) ** 2)
            if kernel:
                turn = (_VELOCITY_BLUR * fastest) ** 2 + (_VELOCITY_DRIFT * speed) ** 2 * min(gap, _LONGEST_DRIFT)
                change = particle["heading"] * speed - new["entry_velocity"]
                kernels += kernel * normal(change, turn + new["entry_variance"])
    share = _ROAMING_UNWATCHED if old["cut_off"] else _ROAMING
    spread = (_ROAMING_SPEED * fastest) ** 2 * (gap + 1) ** 1.5 + old["variance"] + new["variance"]
    roaming = unseen * normal(new["entry"] - old["place"], spread) * any_velocity(new)
    return ((1 - share) * kernels + share * roaming) / (PARTICLES * _WINDOW)


@compiled
def _scatter(particles: Particles, cloud: int, rows: Rows, row: int, noise: Floats) -> None:
    """Half of its variance is in their spread, and half in their kernels."""
    old = rows[row]
    old["cloud"], old["particles"], old["moved"] = cloud, PARTICLES, old["seen"]
    speed, fastest = abs(old["velocity"]), old["max_speed"]
    pace = old["walked"] / old["walking"] if old["walking"] > 1 else max(speed, fastest / 2)
    for index in range(PARTICLES):
        particle = particles[cloud + index]
        velocity = old["velocity"] + complex(noise[index, 0], noise[index, 1]) * math.sqrt(old["velocity_variance"] / 2)
        particle["place"] = old["place"] + complex(noise[index, 2], noise[index, 3]) * math.sqrt(old["variance"] / 2)
        particle["speed"], particle["heading"] = abs(velocity), cmath.rect(1, cmath.phase(velocity))
        particle["walks"] = speed > fastest * WALKING * (0.85 + 0.25 * noise[index, 4])
        particle["pace"], particle["detected"] = pace * (1 + _PACE_STD * noise[index, 5]), math.inf


@compiled
def _walk_all(particles: Particles, rows: Rows, time: float, steps: int, walls: Grid | None, draws: Floats) -> None:
    """The first of so many steps to that time."""
    count, detours = 0, _DETOURS
    for old in rows:
        elapsed = max(time - old["moved"], 0.0) / steps if old["particles"] else 0.0
        starts = _STARTS / (1 + (old["seen"] - old["arrived"]) / _STOOD) if old["particles"] else 0.0
        old["moved"] += elapsed
        for index in range(old["cloud"], old["cloud"] + old["particles"]):
            particle, side = particles[index], 2 * draws[count, 1] - 1
            _steer(particle, elapsed, starts, draws[count, 0], side, draws[count, 2])
            if particle["walks"]:
                if walls:
                    _avoid(walls, particle, particle["speed"] * elapsed + _STANDOFF, detours, side)
                particle["place"] += particle["heading"] * (particle["speed"] * elapsed)
            count += 1


@inlined
def _steer(particle: Particle, elapsed: float, starts: float, event: float, side: float, kind: float) -> None:
    """The last three are random: from 0 to 1, but `side` from -1."""
    particle["speed"] += (particle["pace"] - particle["speed"]) * min(elapsed / _SETTLING, 1.0)
    if not particle["walks"]:
        if event < starts * elapsed:
            particle["walks"], particle["heading"] = True, cmath.rect(1, math.pi * side)
    elif event < _STOPS * elapsed:
        particle["walks"] = False
    elif event < (_STOPS + _TURNS) * elapsed:
        corner = (_LEAST_TURN if side > 0 else -_LEAST_TURN) + side * (_MOST_TURN - _LEAST_TURN)
        particle["heading"] *= cmath.rect(1, math.pi * side if kind < _ANY_WAY else corner)
    else:
        particle["heading"] *= cmath.rect(1, _WANDER * math.sqrt(3 * elapsed) * side)


@inlined
def _avoid(walls: Grid, particle: Particle, length: float, detours: Floats, side: float) -> None:
    """Turn as little as clears its way. One that is in an obstacle, as a costmap marks people, may leave it."""
    wished, place = particle["heading"], particle["place"]
    for detour in detours:
        if not 0 < walls.first_hit(place, place + particle["heading"] * length) <= 1:
            return
        particle["heading"] = wished * cmath.rect(1, detour if side > 0 else -detour)


@compiled
def _detect(
    particles: Particles, rows: Rows, time: float, elapsed: float, views: Sequence[View], draws: Floats
) -> None:
    """`draws` are exponential. Drop the particles that are of no more use."""
    unseen, places, count = np.empty(len(draws), int), np.empty(len(draws), complex), 0
    for old in rows:
        old["particles"] = _kept(particles, old["cloud"], old["particles"] * (time - old["seen"] < _HORIZON), time)
        for index in range(old["cloud"], old["cloud"] + old["particles"]):
            unseen[count], places[count] = index, particles[index]["place"]
            count += particles[index]["detected"] == math.inf
    exposures = np.zeros(count)
    for view in views:
        _expose(exposures, places[:count], view)
    for index, exposure in enumerate(exposures):
        if draws[index] < _DETECTIONS * elapsed * exposure:
            particles[unseen[index]]["detected"] = time
    for old in rows:
        left = 0
        for index in range(old["cloud"], old["cloud"] + old["particles"]):
            left += particles[index]["detected"] == math.inf
        old["missed"] = 1 - left / PARTICLES


@inlined
def _kept(particles: Particles, cloud: int, count: int, time: float) -> int:
    kept = 0
    for index in range(cloud, cloud + count):
        if particles[index]["detected"] > time - _KEPT:
            if cloud + kept < index:
                particles[cloud + kept] = particles[index]
            kept += 1
    return kept


@inlined
def _expose(exposures: Floats, places: Complexes, view: View) -> None:
    """Add the probability of a detection at each place."""
    (centre, heading), sector, detection = view.pose, view.model.field_of_view.sector, view.model.detection
    turn, inside = cmath.rect(1, -heading), np.empty(len(places), bool)
    for index, place in enumerate(places):
        offset = place - centre
        inside[index] = abs(offset.real) + abs(offset.imag) < 1.5 * sector.far and sector.contains(offset * turn)
    near = marked(inside)
    points = np.empty((len(near), 2))
    for row, index in enumerate(near):
        put_vector(points, row, places[index])
    for row, clearness in enumerate(view.clearness(points)):
        exposures[near[row]] += clearness * detection.at(abs(places[near[row]] - centre))
