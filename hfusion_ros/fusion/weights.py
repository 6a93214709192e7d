"""The paper's heterogeneous weights: how far to trust each sensor at each place."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hfusion_ros.arrays import TINY, Array, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.gaussians import ellipses_95
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.sensing.model import Steps, Variances
from hfusion_ros.sensing.view import View

Uncertainty = Callable[[View, Array], Array]
"""A sensor's uncertainty, above 0, at world points (n, 2). It is only asked about points that it can see."""


@dataclass(frozen=True)
class PaperUncertainty:
    """u1 det(R(x)) + u2 clutter / pD(x), where R is the noise converted to x and y."""

    u1: float = 1.0
    u2: float = 800.0

    @classmethod
    def balanced(cls, views: Sequence[View], u1: float | None = None, u2: float | None = None) -> PaperUncertainty:
        """Fill in coefficients that make each term 1 for the median sensor at half its range.

        The weights then do not depend on the unit of length.
        """
        terms = [
            _terms(model.noise.eigenvalues, model.detection, model.clutter, 0.5 * model.field_of_view.ranges[1])
            for model in (view.model for view in views)
        ]
        accuracy, cardinality = np.median(terms, axis=0) if terms else (1.0, 1.0)
        return cls(1 / accuracy if u1 is None else u1, 1 / cardinality if u2 is None else u2)

    @compiled
    def __call__(self, view: View, points: Floats) -> Floats:
        if points.ndim != 2:
            return self(view, points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])
        values, u1, u2 = np.empty(len(points)), self.u1, self.u2
        variances, detection, clutter = view.model.noise.eigenvalues, view.model.detection, view.model.clutter
        for row, offset in enumerate(view.offsets(points)):
            accuracy, cardinality = _terms(variances, detection, clutter, abs(offset))
            values[row] = u1 * accuracy + u2 * cardinality
        return values


@inlined
def _terms(variances: Variances, detection: Steps, clutter: float, distance: float) -> tuple[float, float]:
    along, across = variances.at(distance)
    return along * across, clutter / max(detection.at(distance), 1e-12)


class Weighting:
    """The uncertainty function in force: the user's own, or the paper's, balanced for the sensors added so far."""

    def __init__(self, own: Uncertainty | None = None, u1: float | None = None, u2: float | None = None) -> None:
        self._own, self._u1, self._u2 = own, u1, u2
        self._views: dict[str, View] = {}
        self._balanced: PaperUncertainty | None = None

    def add_sensor(self, view: View) -> None:
        known: View | None = self._views.get(view.name)
        reach = view.model.field_of_view.ranges[1]
        if known is None or not 0.8 < reach / known.model.field_of_view.ranges[1] < 1.25:
            self._views[view.name], self._balanced = View(view.name, view.model), None

    def remove_sensor(self, name: str) -> None:
        self._views.pop(name, None)
        self._balanced = None

    @compiled
    def __call__(self, view: View, points: Array) -> Array:
        if self._own:
            return np.zeros_like(points[..., 0], float) + self._own(view, points)  # it may give one for all
        if self._balanced is None:
            self._balanced = PaperUncertainty.balanced(list(self._views.values()), self._u1, self._u2)
        return self._balanced(view, points)


def confidence(view: View, points: Array, uncertainty: Uncertainty) -> Array:
    """The inverse of the uncertainty, and 0 where the sensor cannot see."""
    values = view.clearness(points) * (view.model.detection_at(view.ranges(points)) > 0)
    if (seen := values > 0).any():
        values[seen] /= np.maximum(uncertainty(view, points[seen, :2]), 1e-100)
    return values


def confidences(views: Sequence[View], points: Array, uncertainty: Uncertainty) -> Array:
    return np.array([confidence(view, points, uncertainty) for view in views]).reshape(len(views), len(points))


def normalised(values: Array) -> Array:
    """Columns scaled to sum to 1. A column of zeros stays so."""
    return values / np.maximum(values.sum(0), TINY)


def fusion_weights(views: Sequence[View], points: Array, uncertainty: Uncertainty | None = None) -> Array:
    """Each sensor's weight at each world point, as (sensors, points). All are 0 where nobody sees."""
    uncertainty = uncertainty or PaperUncertainty.balanced(views)
    return normalised(confidences(views, np.asarray(points, float), uncertainty))


def confidence_is_even(
    view: View, gaussians: GaussianMixture, uncertainty: Uncertainty, tolerance: float = 0.5
) -> Array:
    """The paper's condition C.2 for each Gaussian: that one weight can stand for its whole 95% region.

    It holds if the least confidence at the centre and around the edge is within `tolerance` of the most.
    """
    edges = ellipses_95(gaussians.means, gaussians.covariances, 8)
    samples = np.concatenate([gaussians.means[:, None, :2], edges], axis=1)
    values = confidence(view, samples.reshape(-1, 2), uncertainty).reshape(-1, 9)
    return values.min(1) >= (1 - tolerance) * values.max(1)
