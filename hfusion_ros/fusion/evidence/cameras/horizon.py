"""Follow the pitch and roll of a robot's camera over the ground ahead, which tf does not tell.

Each object of about a known size shows where the horizon is (Hoiem, Efros and Hebert, 2006). The same objects err alike
from scan to scan, so their information is averaged over time, and not added up.
"""

from __future__ import annotations

import math

from hfusion_ros.arrays import TINY
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.matrix import ZERO, Matrix, diagonal, dot, matrix_at, outer, vector_at
from hfusion_ros.fusion.evidence.cameras.pairing import BoxScan

SWAY = math.radians(1.2)  # the standard deviation of either
_ROUGHNESS = math.radians(0.5)  # that of the slope up to one object, about their common plane
_MEMORY = 1.0  # s
_ROBUST = 2.0  # standard deviations at which an object has half its weight


class Horizon:
    _information: Matrix
    _pull: complex
    gradient: complex  # of the ground, in the camera's level frame
    _variance: float
    _time: float = -math.inf

    def __init__(self) -> None:
        self._information, self._pull, self.gradient, self._variance = ZERO, 0j, 0j, SWAY**2

    @property
    def slope_std(self) -> float:
        return math.sqrt(_ROUGHNESS**2 + self._variance)

    @compiled
    def learn(self, scan: BoxScan, association: Association) -> None:
        fits, records, unit = scan.fits, scan.anywhere.tracks.records, scan.camera.slope_std
        kept, self._time = math.exp((self._time - scan.frame.time) / _MEMORY), scan.frame.time
        information, pull = self._information.scaled(kept), kept * self._pull
        for pair, row in enumerate(association.rows):
            column = association.columns[pair]
            ray, left = scan.frame.back * vector_at(fits.means, column), matrix_at(fits.covariances, column, 2, 2).yy
            if left < 0.99:  # of its prior, which is divided out
                ray, slope = ray / (abs(ray) + TINY), unit * vector_at(fits.means, column, 2).imag / (1 - left)
                variance = unit**2 * left / (1 - left) + _ROUGHNESS**2
                weight = (1 - kept) * records[row]["existence"] * (1 - records[row]["clutter"]) / variance
                weight /= 1 + slope**2 / (variance + self._variance) / _ROBUST**2
                information += outer(ray, weight * ray)
                pull += weight * (slope + dot(ray, self.gradient)) * ray
        covariance = (information + diagonal(1 / SWAY**2, 1 / SWAY**2)).inverse()
        self._information, self._pull = information, pull
        self.gradient, self._variance = covariance.apply(pull), covariance.xx
