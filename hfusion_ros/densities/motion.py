"""How objects move, appear and vanish."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hfusion_ros.arrays import Array, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.classes import USUAL_MOTION, ClassMotion, common_name
from hfusion_ros.densities.kalman import Gaussian, new_stack, put_gaussian
from hfusion_ros.densities.matrix import ZERO, Matrix, diagonal, matrix_at, vector_at

_FIRST_SCAN_BIRTHS = 1.0  # objects that were there before anyone looked
_LONGEST_GAP = 5.0  # s of births that a silent sensor saves up


@inlined
def newborn(point: complex, noise: Matrix, max_speed: float) -> Gaussian:
    """At a measured position, with the velocity spread of a disc of radius `max_speed`."""
    return Gaussian(point, 0j, noise, ZERO, diagonal(max_speed**2 / 4, max_speed**2 / 4))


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

    def of_classes(self, words: Array) -> Floats:
        """The same for many, as (3, n)."""
        motions = {word: self.of_class(word) for word in set(words.tolist())}
        return np.array([motions[word] for word in words.tolist()]).reshape(-1, 3).T

    def widths(self, words: Array) -> Floats:
        """Of bodies of these classes. A `body_width` of 0 only turns shadows off."""
        widths = self.of_classes(words)[2]
        return np.where(widths > 0, widths, Motion().of_classes(words)[2])

    @cached_property
    def unclassed(self) -> ClassMotion:
        return self.of_class("")

    def birth_period(self, elapsed: float | None) -> float:
        """The seconds of births that a scan takes in."""
        return self.births(elapsed) / (self.birth_rate or 1.0)

    def births(self, elapsed: float | None) -> float:
        """The new objects to expect in one sensor's view since its last scan. `elapsed` is None at the first."""
        return _FIRST_SCAN_BIRTHS if elapsed is None else self.birth_rate * min(elapsed, _LONGEST_GAP)

    @compiled
    def newborn(self, points: Floats, noise: Floats) -> tuple[Floats, Floats]:
        means, covariances = new_stack(len(points))
        for row in range(len(points)):
            put_gaussian(
                means, covariances, row, newborn(vector_at(points, row), matrix_at(noise, row), self.max_speed)
            )
        return means, covariances
