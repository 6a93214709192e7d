"""What to expect of each sensor's error, before any overlap has shown it.

Most sensors are where they are said to be, and a few are far off. So the prior is Huber's: Gaussian for small errors,
and with a pull that grows no further for large ones. The fleet's place on the map is then a median of what its sensors
say, and blame follows the majority. Robots drift all the time: by how much, their localisers' steps show, and the
other robots' errors.
"""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Flags, Floats, Integers, with_row
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.planar import PlanarPose

_SHIFT, _TURN, _DELAY = 0.03, math.radians(0.45), 0.02  # m, rad and s: the errors of a well-kept sensor
_UNCHECKED = 3.0  # times those: what association allows a sensor that no other has checked
_LEAST_UNCHECKED = (_UNCHECKED * np.array([_SHIFT, _SHIFT, _TURN, _DELAY])) ** 2
_POWER = 0.45  # Huber's is 0.5. A little less, and two sensors that disagree share the blame evenly
_PER_STEP = 4.0  # a localiser's error, over its usual step from one scan to the next
_ORDINARY_STEP, _OUTLIER = 4.0, 3.0  # times those of a well-kept sensor, and times its usual step
_REMEMBERED_STEPS = 20  # of a localiser, whose usual size is wanted
_WANDER_TIME = 20.0  # s in which a robot's error fades into a new one
_DRIFT_FADING_TIME = 4.0  # s, about as long as a localiser keeps one error
_MOST_DRIFT = 20.0  # times a well-kept sensor's error. A robot that is further off is lost, and wanders no faster
_SENSOR = np.dtype([
    ("on_a_robot", bool),
    ("steps", float),  # counted, up to the memory
    ("step_square", float),  # these are mean squares, in units of a well-kept sensor's
    ("drift", float),  # of a robot's error in pose
    ("errors", float, 4),  # by the last robust solution
])  # fmt: skip
_Sensor = Annotated[Any, _SENSOR]


class Priors:
    """Variances are (sensors, 4), of a change about the sensor's own place."""

    _sensors: Annotated[Array, _SENSOR]

    def __init__(self) -> None:
        self._sensors = np.empty(0, _SENSOR)

    def start(self, number: int) -> None:
        self._sensors = with_row(self._sensors, number, np.zeros((), _SENSOR))

    @property
    @inlined
    def on_a_robot(self) -> Flags:
        return self._sensors["on_a_robot"]

    def note_step(self, number: int, step: PlanarPose) -> None:
        """Of the localiser, about the sensor. An outlier shows that it errs, but not by how much it usually does."""
        sensor, square = self._sensors[number], _pose_square(abs(step.place) ** 2, step.yaw**2)
        errors = sensor["errors"]  # until the next solution
        errors[0], errors[1], errors[2] = errors[0] - step.place.real, errors[1] - step.place.imag, errors[2] - step.yaw
        if square > max(_ORDINARY_STEP**2, _OUTLIER**2 * sensor["step_square"]):
            square = max(sensor["step_square"], 1.0)
        sensor["steps"] = min(sensor["steps"] + 1, _REMEMBERED_STEPS)
        sensor["step_square"] += (square - sensor["step_square"]) / sensor["steps"]

    def note_errors(self, errors: Array) -> None:
        self._sensors["errors"] = errors

    @compiled
    def learn_drift(self, rows: Integers, variances: Floats, elapsed: float) -> None:
        """A step of expectation maximisation, with some sensors' posterior `variances`: an unchecked one stays."""
        fading = -math.expm1(-elapsed * len(self._sensors) / len(rows) / _DRIFT_FADING_TIME)
        for index, row in enumerate(rows):
            sensor = self._sensors[row]
            unknown = _pose_square(variances[index, 0] + variances[index, 1], variances[index, 2])
            square = min(_found(sensor)[0] + unknown, _MOST_DRIFT**2)
            sensor["drift"] += fading * (square * sensor["on_a_robot"] - sensor["drift"])

    @compiled
    def for_blame(self) -> Floats:
        """Huber's prior, as the weights of iteratively reweighted least squares."""
        variances, drift = np.empty((len(self._sensors), 4)), self._usual_drift()
        for number, sensor in enumerate(self._sensors):
            usual, (pose, clock) = _usual(sensor, drift), _shown(sensor, drift)
            _put(variances, number, usual * (pose / usual) ** _POWER, clock**_POWER)
        return variances

    @compiled
    def for_covariances(self) -> Floats:
        """A sensor that seems to be far off is no witness of where the fleet is. It may be off by twice as much."""
        variances, drift = np.empty((len(self._sensors), 4)), self._usual_drift()
        for number, sensor in enumerate(self._sensors):
            errors, (pose, clock) = sensor["errors"], _shown(sensor, drift)
            _put(variances, number, pose, clock)
            for axis in range(4):
                square = errors[axis] ** 2 if axis > 1 else errors[0] ** 2 + errors[1] ** 2
                variances[number, axis] = max(variances[number, axis], 2 * square)
        return variances

    def for_association(self) -> Array:
        return np.maximum(self.for_covariances(), _LEAST_UNCHECKED)

    @compiled
    def wander(self, elapsed: float) -> Floats:
        """The process noise of a first-order Gauss-Markov error, for the poses of robots."""
        variances, drift = np.empty((len(self._sensors), 4)), self._usual_drift()
        for number, sensor in enumerate(self._sensors):
            square = max(_usual(sensor, drift), sensor["drift"]) * sensor["on_a_robot"]
            _put(variances, number, 2 * elapsed / _WANDER_TIME * square, 0.0)
        return variances

    @inlined
    def _usual_drift(self) -> float:
        """The lower median of the robots'."""
        drifts: Floats = self._sensors["drift"][self.on_a_robot]
        drifts.sort()
        return drifts[(len(drifts) - 1) // 2] if len(drifts) else 0.0


@inlined
def _usual(sensor: _Sensor, drift: float) -> float:
    """The square of the error in pose that is usual for it."""
    return max(_PER_STEP**2 * sensor["step_square"], 1.0, drift * sensor["on_a_robot"])


@inlined
def _shown(sensor: _Sensor, drift: float) -> tuple[float, float]:
    """The squares of the errors that it has shown, and no less than is usual. Pose and clock are judged apart."""
    pose, clock = _found(sensor)
    return max(pose, _usual(sensor, drift), sensor["drift"]), max(clock, 1.0)


@inlined
def _found(sensor: _Sensor) -> tuple[float, float]:
    errors = sensor["errors"]
    return _pose_square(errors[0] ** 2 + errors[1] ** 2, errors[2] ** 2), (errors[3] / _DELAY) ** 2


@inlined
def _pose_square(shift_square: float, turn_square: float) -> float:
    return (shift_square / _SHIFT**2 + turn_square / _TURN**2) / 3


@inlined
def _put(variances: Floats, number: int, pose: float, clock: float) -> None:
    variances[number, 0] = variances[number, 1] = pose * _SHIFT**2
    variances[number, 2], variances[number, 3] = pose * _TURN**2, clock * _DELAY**2
