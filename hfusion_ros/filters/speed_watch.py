"""Notice objects that are too fast for the filter, which takes each of their detections for clutter.

Among the detections that it leaves unexplained, every two of successive scans suggest a velocity. Each such guess is
followed with a sequential probability ratio test against clutter, as in track initiation.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.bernoulli import Density, MultiBernoulli
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.densities.motion import Motion
from hfusion_ros.filters.base import Observation
from hfusion_ros.health import Health
from hfusion_ros.sensing.view import as_complex

_LIKELY, _NEAR = 0.5, 5.0  # existence; and standard deviations
_FASTEST = 40.0  # times max_speed
_MOST_POINTS, _MOST_GUESSES = 30, 300
_MISS, _PROOF, _FEWEST = -2.0, 20.0, 8  # log likelihood ratios; and detections
_CLEARLY, _MARGIN = 1.25, 1.5  # times max_speed; and times the speed, in the advice
_GUESS = np.dtype(
    [
        ("place", complex),
        ("velocity", complex),
        ("count", float),
        ("score", float),
        ("class", object),
        ("max_speed", float),
    ]
)


class SpeedWatch:
    def __init__(self, motion: Motion, health: Health) -> None:
        self._motion, self._health = motion, health
        self._time, self._points, self._guesses = 0.0, np.empty(0, complex), np.empty(0, _GUESS)
        self.fastest: dict[str, float] = {}  # m/s, of those that it has proved, by class

    def watch(self, time: float, scan: Observation, density: Density) -> None:
        elapsed, earlier, self._time = time - self._time, self._points, time
        rows = _unexplained(scan.points, density)[:_MOST_POINTS]
        self._points = points = as_complex(scan.points[rows])
        if len(self._guesses):
            noise = scan.view.noise_at(scan.points[rows]) if scan.noise is None else scan.noise[rows]
            self._follow(elapsed, points, position_spread(noise) ** 2, scan.view.model.field_of_view.area)
        if len(points) and len(earlier):
            classes = scan.attributes.classes[rows] if scan.attributes else np.full(len(rows), "")
            self._guess(points, (points[:, None] - earlier) / elapsed, classes)

    def _guess(self, points: Array, velocities: Array, classes: Array) -> None:
        max_speeds = self._motion.of_classes(classes)[1]
        excess, count = np.abs(velocities) / max_speeds[:, None], len(self._guesses)
        rows, columns = ((excess > 1) & (np.abs(velocities) < _FASTEST * self._motion.max_speed)).nonzero()
        guesses = np.zeros(count + len(rows), _GUESS)
        guesses[:count], new = self._guesses, guesses[count:]
        new["place"], new["velocity"], new["max_speed"] = points[rows], velocities[rows, columns], max_speeds[rows]
        new["class"], new["count"], self._guesses = classes[rows], 2, guesses[:_MOST_GUESSES]

    def _follow(self, elapsed: float, points: Array, variances: Array, area: float) -> None:
        """Each guess is a least-squares line, kept as the alpha-beta filter that is equal to it."""
        guesses, count = self._guesses, self._guesses["count"]
        guesses["place"] += elapsed * guesses["velocity"]
        gains = np.full(len(guesses), _MISS)
        if len(points):
            offsets = points - guesses["place"][:, None]
            spreads = ((count + 1) * (count + 2) / (count * (count - 1)))[:, None] * variances
            ratios = np.log(area / len(points) / (2 * np.pi * spreads)) - 0.5 * np.abs(offsets) ** 2 / spreads
            gains = np.maximum(ratios.max(1), _MISS)
            steps = offsets[np.arange(len(guesses)), ratios.argmax(1)] * (gains > 0) / ((count + 1) * (count + 2))
            guesses["place"] += 2 * (2 * count + 1) * steps
            guesses["velocity"] += 6 * steps / elapsed
            count += gains > 0
        guesses["score"] += gains
        proved = (guesses["score"] > _PROOF) & (count >= _FEWEST)
        self._guesses = guesses[(guesses["score"] > 0) & ~proved]
        speeds = np.abs(guesses["velocity"])
        fast = proved & (speeds > _CLEARLY * guesses["max_speed"])
        for word, speed in zip(guesses["class"][fast].tolist(), speeds[fast].tolist(), strict=True):
            self.fastest[word] = speed = max(self.fastest.get(word, 0.0), speed)
            key = f"motion.classes.{word}.max_speed" if word else "motion.max_speed"
            advice = f"objects that move at {speed:.1f} m/s get no track; set {key} to {math.ceil(_MARGIN * speed)}"
            self._health.note("too fast", advice)


def _unexplained(points: Array, density: Density) -> Array:
    """The rows of the points that no likely object is near."""
    objects = density.gaussians() if isinstance(density, MultiBernoulli) else density
    likely = objects.weights > _LIKELY
    gaps = np.abs(as_complex(points)[:, None] - as_complex(objects.means[likely]))
    return np.flatnonzero((gaps > _NEAR * position_spread(objects.covariances[likely])).all(1))
