"""The nearly-constant-velocity motion model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.classes import USUAL_MOTION, ClassMotion, common_name

_IDENTITY, _DRIFT = np.eye(4), np.eye(4, k=2)
# With F = I + dt D, the flattened F P F' and Q = sigma^2 [[dt^3/3, dt^2/2], [dt^2/2, dt]] are polynomials in dt.
# One product with their coefficients is several times as fast as a product of 4x4 matrices per Gaussian.
_SPREADING = np.stack([np.kron(_DRIFT, _IDENTITY) + np.kron(_IDENTITY, _DRIFT), np.kron(_DRIFT, _DRIFT)]).swapaxes(1, 2)
_NOISE = np.stack([np.diag([0.0, 0, 1, 1]), (_DRIFT + _DRIFT.T) / 2, np.diag([1.0, 1, 0, 0]) / 3]).reshape(3, 16)
_POWERS = np.arange(1.0, 4.0)
_FIRST_SCAN_BIRTHS = 1.0  # objects that were there before anyone looked
_LONGEST_GAP = 5.0  # s of births that a silent sensor saves up


def predict(
    means: Array, covariances: Array, elapsed: float | Array, acceleration_std: float | Array
) -> tuple[Array, Array]:
    """Move n Gaussians on by `elapsed` seconds. Each parameter is one number, or one per Gaussian as (n, 1)."""
    flat = covariances.reshape(-1, 16)
    linear, square = flat @ _SPREADING
    noise = (acceleration_std**2 * elapsed**_POWERS).dot(_NOISE)
    moved = flat + elapsed * (linear + elapsed * square) + noise
    return means + elapsed * means.dot(_DRIFT.T), moved.reshape(-1, 4, 4)


@dataclass(frozen=True)
class Motion:
    """How objects move, appear and vanish. The defaults describe people on foot."""

    acceleration_std: float = 0.7  # the paper's sigma_v
    max_speed: float = 2.0  # m/s
    survival_probability: float = 0.8  # over one second
    birth_rate: float = 0.1  # new objects a second in one sensor's view
    body_width: float = 0.5  # m, as far as one object hides another
    classes: Mapping[str, Mapping[str, float]] = field(default_factory=dict, hash=False)  # any of a ClassMotion

    def of_class(self, word: str) -> ClassMotion:
        """What is set for the class, or else what is set for all, or else what is usual for the class."""
        name = common_name(word)
        own = self.classes.get(word) or next((v for key, v in self.classes.items() if common_name(key) == name), {})
        usual = USUAL_MOTION[name]._asdict() if name in USUAL_MOTION else {}
        values = {key: getattr(self, key) for key in ClassMotion._fields}
        values |= {key: value for key, value in usual.items() if values[key] == getattr(Motion, key)}
        return ClassMotion(**values | dict(own))

    def of_classes(self, words: Array) -> Array:
        """The same for many, as (3, n)."""
        motions = {word: self.of_class(word) for word in set(words.tolist())}
        return np.array([motions[word] for word in words.tolist()]).reshape(-1, 3).T

    def births(self, elapsed: float | None) -> float:
        """The new objects to expect in one sensor's view since its last scan. `elapsed` is None at the first."""
        return _FIRST_SCAN_BIRTHS if elapsed is None else self.birth_rate * min(elapsed, _LONGEST_GAP)

    def newborn(self, points: Array, noise: Array, max_speeds: Array | None = None) -> tuple[Array, Array]:
        """Gaussians at measured positions, with the velocity spread of a disc of radius `max_speed`."""
        means, covariances = np.zeros((len(points), 4)), np.zeros((len(points), 4, 4))
        means[:, :2], covariances[:, :2, :2] = points, noise
        covariances[:, 2, 2] = covariances[:, 3, 3] = (self.max_speed if max_speeds is None else max_speeds) ** 2 / 4
        return means, covariances
