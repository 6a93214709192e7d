"""The extended Kalman update of every component by every detection, for the paper's two filters."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.gaussians import invert_2x2, position_spread, quadratic
from hfusion_ros.densities.kalman import correct
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.sensing.model import oriented
from hfusion_ros.sensing.view import View, as_points

_GATE = 4.0**2


class Pairings:
    """The likelihoods (n, m) of m detections for n components, and each one's chance of `detection`.

    Range and bearing are linearised at each component and carried to x and y by the Jacobian, which gives
    the usual extended Kalman update. Detections with an x-y covariance need no linearising.
    """

    def __init__(self, prior: GaussianMixture, view: View, points: Array, noise: Array | None) -> None:
        self._prior, model = prior, view.model.noise
        stretch: Array | float = 1.0
        if noise is None and not model.xy_std:
            predicted, measured = view.offsets(prior.means)[:, None] + 1e-9, view.offsets(points) + 1e-9
            ranges = np.abs(predicted)
            polar = np.abs(measured) - ranges + 1j * ranges * np.angle(measured / predicted)
            self._innovations = as_points(polar * predicted / ranges)
            noise = oriented(model.range_std**2, (ranges * model.bearing_std) ** 2, predicted / ranges)
            stretch = ranges / np.abs(measured)  # makes it a density per square metre at the detection
        else:
            self._innovations = points - prior.means[:, None, :2]
            noise = view.noise_at(points) if noise is None else noise
        self._noise = np.broadcast_to(noise, (len(prior), len(points), 2, 2))
        inverses, determinants = invert_2x2(prior.covariances[:, None, :2, :2] + noise)
        peaks = stretch / (2 * np.pi * np.sqrt(determinants))
        distances = quadratic(inverses, self._innovations)
        self.likelihoods: Array = peaks * np.exp(-0.5 * distances)

        # A component at the edge of the view is only partly visible, unless a detection shows otherwise:
        # an object that is found more often than its model says would be counted more than once.
        circles = position_spread(prior.covariances)[:, None, None] ** 2 * np.eye(2)
        _, visible = view.visible_shares(prior.means, circles, 1.0)
        visible[(distances < _GATE).any(1)] = 1.0
        self.detection: Array = view.model.detection_at(view.ranges(prior.means)) * visible

    def corrected(self, weights: Array, least: float) -> tuple[GaussianMixture, Array]:
        """The pairings whose weight (n, m) is at least `least`, and the detection of each."""
        pairs = rows, columns = np.nonzero(weights >= least)
        prior = self._prior.take(rows)
        moments = correct(prior.means, prior.covariances, self._innovations[pairs], self._noise[pairs])
        return GaussianMixture(weights[pairs], *moments), columns
