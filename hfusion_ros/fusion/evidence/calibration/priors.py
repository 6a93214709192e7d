"""What to expect of each sensor's error, before any overlap has shown it.

Most sensors are where they are said to be, and a few are far off. So the prior is Huber's: Gaussian for small errors,
and with a pull that grows no further for large ones. The fleet's place on the map is then a median of what its sensors
say, and blame follows the majority. Robots drift all the time: by how much, their localisers' steps show, and the
other robots' errors.
"""

from __future__ import annotations

import math
from statistics import median_low

import numpy as np

from hfusion_ros.arrays import Array, with_row
from hfusion_ros.densities.planar import PlanarPose

_SURVEY = np.array([0.03, 0.03, math.radians(0.45), 0.02])  # m, m, rad and s: the errors of a well-kept sensor
_UNCHECKED = 3.0  # times those: what association allows a sensor that no other has checked
_POWER = 0.45  # Huber's is 0.5. A little less, and two sensors that disagree share the blame evenly
_PER_STEP = 4.0  # a localiser's error, over its usual step from one scan to the next
_ORDINARY_STEP, _OUTLIER = 4.0, 3.0  # times _SURVEY, and times its usual step
_STEP_MEMORY = 20  # steps
_WANDER_TIME = 20.0  # s in which a robot's error fades into a new one
_DRIFT_MEMORY = 4.0  # s
_MOST_DRIFT = 20.0  # times _SURVEY. A robot that is further off is lost, and wanders no faster for that
_PARTS = [0, 0, 0, 1]  # pose and clock are judged apart
_SENSOR = np.dtype([
    ("on_a_robot", bool),
    ("steps", float),  # counted, up to the memory
    ("step_square", float),  # these are mean squares, in units of _SURVEY
    ("drift", float),  # of a robot's error in pose
    ("errors", float, 4),  # by the last robust solution
])  # fmt: skip


class Priors:
    """Variances are (sensors, 4), of a change about the sensor's own place."""

    def __init__(self) -> None:
        self._sensors = np.empty(0, _SENSOR)

    def start(self, number: int) -> None:
        self._sensors = with_row(self._sensors, number, np.zeros((), _SENSOR))

    @property
    def on_a_robot(self) -> Array:
        return self._sensors["on_a_robot"]

    def note_step(self, number: int, step: PlanarPose) -> None:
        """Of the localiser, about the sensor. An outlier shows that it errs, but not by how much it usually does."""
        sensor, square = self._sensors[number], _squares(np.array([step.place.real, step.place.imag, step.yaw, 0]))[0]
        sensor["errors"][:3] -= step.place.real, step.place.imag, step.yaw  # until the next solution
        if square > max(_ORDINARY_STEP**2, _OUTLIER**2 * sensor["step_square"]):
            square = max(sensor["step_square"], 1.0)
        sensor["steps"] = min(sensor["steps"] + 1, _STEP_MEMORY)
        sensor["step_square"] += (square - sensor["step_square"]) / sensor["steps"]

    def note_errors(self, errors: Array) -> None:
        self._sensors["errors"] = errors

    def learn_drift(self, rows: Array, variances: Array, elapsed: float) -> None:
        """A step of expectation maximisation, with some sensors' posterior `variances`: an unchecked one stays."""
        sensors = self._sensors[rows]
        squares = np.minimum(_squares(np.sqrt(sensors["errors"] ** 2 + variances))[:, 0], _MOST_DRIFT**2)
        fading = -math.expm1(-elapsed * len(self._sensors) / len(rows) / _DRIFT_MEMORY)
        self._sensors["drift"][rows] += fading * (squares * sensors["on_a_robot"] - sensors["drift"])

    def for_blame(self) -> Array:
        """Huber's prior, as the weights of iteratively reweighted least squares."""
        usual, shown = self._scales()
        return (usual * (shown / usual) ** _POWER)[:, _PARTS] * _SURVEY**2

    def for_covariances(self) -> Array:
        """A sensor that seems to be far off is no witness of where the fleet is. It may be off by twice as much."""
        squares = self._sensors["errors"] ** 2
        squares[:, :2] = squares[:, :2].sum(1)[:, None]
        return np.maximum(self._scales()[1][:, _PARTS] * _SURVEY**2, 2 * squares)

    def for_association(self) -> Array:
        return np.maximum(self.for_covariances(), (_UNCHECKED * _SURVEY) ** 2)

    def wander(self, elapsed: float) -> Array:
        """The process noise of a first-order Gauss-Markov error, for the poses of robots."""
        squares = np.maximum(self._scales()[0][:, 0], self._sensors["drift"]) * self.on_a_robot
        return (2 * elapsed / _WANDER_TIME) * squares[:, None] * _SURVEY**2 * (1, 1, 1, 0)

    def _scales(self) -> tuple[Array, Array]:
        """The squares (sensors, 2) of the errors that are usual for each, and of those that it has shown."""
        sensors, robots, usual = self._sensors, self.on_a_robot, np.ones((len(self._sensors), 2))
        usual[:, 0] = np.maximum(_PER_STEP**2 * sensors["step_square"], 1.0)
        if robots.any():
            usual[robots, 0] = np.maximum(usual[robots, 0], median_low(sensors["drift"][robots].tolist()))
        shown = np.maximum(usual, _squares(sensors["errors"]))
        shown[:, 0] = np.maximum(shown[:, 0], sensors["drift"])
        return usual, shown


def _squares(errors: Array) -> Array:
    squares = (errors / _SURVEY) ** 2
    return np.stack([squares[..., :3].mean(-1), squares[..., 3]], -1)
