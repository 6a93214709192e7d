"""Notice objects that are too fast for the filter, which takes each of their detections for clutter.

Among the detections that it leaves unexplained, every two of successive scans suggest a velocity. Each such guess is
followed with a sequential probability ratio test against clutter, as in track initiation.
"""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import TINY, Array, Complexes, Floats, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.bernoulli import Density, MultiBernoulli
from hfusion_ros.densities.gaussians import likelihood
from hfusion_ros.densities.matrix import matrix_at, places_of
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.vocabulary import Vocabulary
from hfusion_ros.filters.base import Observation
from hfusion_ros.health import Health
from hfusion_ros.neighbours import close_pairs

_LIKELY, _NEAR = 0.5, 5.0  # existence; and standard deviations
_FASTEST = 40.0  # times max_speed
_MOST_POINTS, _MOST_GUESSES = 30, 300
_MISS, _PROOF, _FEWEST = -2.0, 20.0, 8  # log likelihood ratios; and detections
_CLEARLY, _MARGIN = 1.25, 1.5  # times max_speed; and times the speed, in the advice
_GUESS = np.dtype([
    ("place", complex),
    ("velocity", complex),
    ("count", float),
    ("score", float),
    ("class", np.int64),  # its number among the words
    ("max_speed", float),
])  # fmt: skip
_Guesses = Annotated[Array, _GUESS]


class SpeedWatch:
    _guesses: _Guesses

    def __init__(self, motion: Motion, health: Health) -> None:
        self._motion, self._health, self._vocabulary = motion, health, Vocabulary(motion)
        self._time, self._points, self._guesses = 0.0, np.empty(0, complex), np.empty(0, _GUESS)
        self.fastest: dict[str, float] = {}  # m/s, of those that it has proved, by class

    def watch(self, time: float, observation: Observation, density: Density) -> None:
        elapsed, earlier, self._time = time - self._time, self._points, time
        objects = density.gaussians() if isinstance(density, MultiBernoulli) else density
        rows = _unexplained(observation.points, objects)[:_MOST_POINTS]
        self._points = points = places_of(unexplained := observation.points.take(rows, 0))
        if len(self._guesses):
            noise = observation.view.noise_at(unexplained) if observation.noise is None else observation.noise[rows]
            self._follow(elapsed, points, noise, observation.view.model.field_of_view.area)
        if len(points) and len(earlier):
            words = (
                self._vocabulary.numbers(observation.attributes.classes[rows]) if observation.attributes else 0 * rows
            )
            self._guess(elapsed, points, earlier, words, self._vocabulary.motions[:, 1], self._motion.max_speed)

    @compiled
    def _guess(
        self, elapsed: float, points: Complexes, earlier: Complexes, words: Integers, max_speeds: Floats, usual: float
    ) -> None:
        guesses, count = np.zeros(min(len(self._guesses) + len(points) * len(earlier), _MOST_GUESSES), _GUESS), 0
        for guess in self._guesses:
            guesses[count] = guess
            count += 1
        for row, point in enumerate(points):
            for before in earlier:
                velocity, max_speed = (point - before) / elapsed, max_speeds[words[row]]
                if max_speed < abs(velocity) < _FASTEST * usual and count < len(guesses):
                    guess = guesses[count]
                    guess["place"], guess["velocity"], guess["max_speed"] = point, velocity, max_speed
                    guess["class"], guess["count"] = words[row], 2
                    count += 1
        self._guesses = guesses[:count]

    @compiled
    def _follow(self, elapsed: float, points: Complexes, noise: Floats, area: float) -> None:
        guesses, kept = self._guesses, 0
        for guess in guesses:
            _update(guess, elapsed, points, noise, area)
            if guess["score"] > _PROOF and guess["count"] >= _FEWEST:
                if abs(guess["velocity"]) > _CLEARLY * guess["max_speed"]:
                    self._warn(guess["class"], abs(guess["velocity"]))
            elif guess["score"] > 0:
                guesses[kept] = guess
                kept += 1
        self._guesses = guesses[:kept]

    def _warn(self, number: int, speed: float) -> None:
        word = self._vocabulary.words[number]
        self.fastest[word] = speed = max(self.fastest.get(word, 0.0), speed)
        key = f"motion.classes.{word}.max_speed" if word else "motion.max_speed"
        advice = f"objects that move at {speed:.1f} m/s get no track; set {key} to {math.ceil(_MARGIN * speed)}"
        self._health.note("too fast", advice)


@inlined
def _update(guess: Annotated[Any, _GUESS], elapsed: float, points: Complexes, noise: Floats, area: float) -> None:
    """A guess is a least-squares line, kept as the alpha-beta filter that is equal to it."""
    guess["place"] += elapsed * guess["velocity"]
    count, gain, best = guess["count"], _MISS, 0j
    for row, point in enumerate(points):
        covariance = matrix_at(noise, row).scaled((count + 1) * (count + 2) / (count * (count - 1)))
        offset = point - guess["place"]
        ratio = math.log(area / len(points) * likelihood(offset, covariance) + TINY)
        if ratio > gain:
            gain, best = ratio, offset
    if gain > 0:
        step = best / ((count + 1) * (count + 2))
        guess["place"] += 2 * (2 * count + 1) * step
        guess["velocity"] += 6 * step / elapsed
        guess["count"] += 1
    guess["score"] += gain


@compiled
def _unexplained(points: Floats, objects: GaussianMixture) -> Integers:
    """The rows of the points that no likely object is near."""
    weights, covariances, reaches = objects.weights, objects.covariances, np.empty(len(objects.weights))
    for row, weight in enumerate(weights):
        reaches[row] = _NEAR * math.sqrt(matrix_at(covariances, row).largest()) if weight > _LIKELY else 0.0
    explained = np.zeros(len(points), bool)
    for column in close_pairs(places_of(objects.means), reaches, places_of(points), np.zeros(len(points))).columns:
        explained[column] = True
    return marked(explained, False)
