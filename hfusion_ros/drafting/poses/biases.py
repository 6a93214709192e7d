"""Tell the sensors' poses from their detectors' bias: sensor registration by least squares, with the places unknown.

If sensors are only laid on to one another, all inherit the bias of the one that was given. But a bias that goes with
the line of sight bends the paths, as no change of pose does. So it can be found, where detectors of one kind share it.
Which biases there are is not known, so the answer is averaged over all the choices, each by its evidence (Bayesian
model averaging; Hoeting et al., 1999). Detectors that show none keep the poses that they had.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.special import softmax

from hfusion_ros.arrays import Array
from hfusion_ros.drafting.poses.pairing import Paired

_BIAS_MEANS, _BIAS_STDS = np.array([-0.15, 0.0, 0.3]), np.array([0.05, 0.05, 0.2])  # m, as in `_bias_slopes`
_FREE, _GIVEN = np.array([10.0, 10.0, 1.0, 0.05]), np.array([1e-6, 1e-6, 1e-7, 0.05])  # x, y, yaw and delay
_ROBUST = 2.5  # standard deviations at which a residual has half its weight
_BATCH = 12  # ticks, after which errors no longer linger
_STEPS, _FEWEST = 4, 100  # of reweighting; and detections that another sensor shares


class _Prior(NamedTuple):
    """Of the changes of pose and delay (4 sensors,), and then the biases (3 kinds,)."""

    means: Array
    stds: Array
    biases: Array  # which of the three each is, or -1


def changes_and_biases(found: Paired, kinds: Sequence[str], sought: Collection[int]) -> tuple[Array, Array]:
    """For each sensor: the change of x, y and yaw about its own place, and its detector's three biases.

    `kinds` tells which sensors' detectors are alike.
    """
    found = _seen_by_several(found)
    if len(found.keys) < _FEWEST:
        return np.zeros((len(kinds), 3)), np.zeros((len(kinds), len(_BIAS_STDS)))
    (first, moments), kind_of = found.moments(), np.unique(kinds, return_inverse=True)[1]
    prior, places = _prior(len(kinds), kind_of.max() + 1, sought), found.places[first]
    variances, softening, lingering = _stated_variances(found), np.ones((len(moments), 2)), 1.0
    for _ in range(_STEPS):
        fit = _Fit(found, moments, places, kind_of, softening / variances / lingering)
        places, residuals = fit.given(values := _averaged(fit.information, fit.pull, prior))
        variances *= _variance_factors(found.sensors, residuals**2 / variances, fit.redundancies)
        softening = 1 / (1 + residuals**2 / variances / _ROBUST**2)
        lingering = _lingering(found, residuals * np.sqrt(softening / variances))
    changes, biases = np.split(values, [4 * len(kinds)])
    return changes.reshape(-1, 4)[:, :3], biases.reshape(-1, len(_BIAS_STDS))[kind_of]


def _seen_by_several(found: Paired) -> Paired:
    first, moments = found.moments()
    return found.take(np.isin(moments, moments[found.sensors != found.sensors[first][moments]]))


def _prior(sensors: int, kinds: int, sought: Collection[int]) -> _Prior:
    poses = np.ravel([_FREE if number in sought else _GIVEN for number in range(sensors)])
    columns = (0 * poses, _BIAS_MEANS), (poses, _BIAS_STDS), (np.full(len(poses), -1), np.arange(len(_BIAS_STDS)))
    return _Prior(*(np.append(own, np.tile(shared, kinds)) for own, shared in columns))


def _bias_slopes(rays: Array) -> Array:
    """(k, 3): what each bias adds along a ray in its sensor's frame, and as the imaginary part across it.

    The first is of range: a depth is that of a body's near side. The second is of a box that is drawn off the body's
    middle. The third is of a camera that looks down, in whose image upright people lean outwards, so that the middle
    of a box's bottom lies beside their feet. It is about half their height, times the sine of the camera's pitch.
    """
    return np.column_stack([np.ones(len(rays)), np.full(len(rays), 1j), 1j * rays.imag / np.abs(rays)])


class _Fit:
    """The normal equations about some places, with those eliminated by the Schur complement.

    Residuals and their weights are (k, 2), along and across each line of sight.
    """

    def __init__(self, found: Paired, moments: Array, places: Array, kind_of: Array, weights: Array) -> None:
        rays = places[moments] + found.offsets - found.origins
        turns = np.abs(rays) / rays  # from the world's axes to those of the residuals
        of_poses = np.column_stack([-turns, -1j * turns, -1j * np.abs(rays), found.velocities * turns])
        of_biases = _bias_slopes(rays * np.exp(-1j * found.headings))
        parts = (
            _blocks(of_poses, found.sensors, len(kind_of)),
            _blocks(of_biases, kind_of[found.sensors], kind_of.max() + 1),
        )
        self._design = sparse.hstack(parts, "csr")
        self._of_places = _blocks(np.column_stack([turns, 1j * turns]), moments, len(places))
        self._gaps = ((found.points - found.origins - rays) * turns).view(float)
        self._places, self._weights = places, sparse.diags(weights.ravel())

        covariances = (self._of_places.T @ self._weights @ self._of_places).tobsr((2, 2))
        covariances.data = np.linalg.inv(covariances.data)
        self._to_places = (covariances @ self._of_places.T @ self._weights).tocsr()
        explained = self._of_places @ self._to_places
        left = self._weights - self._weights @ explained
        self.information = (self._design.T @ left @ self._design).toarray()
        self.pull = self._design.T @ (left @ self._gaps)
        self.redundancies = 1 - explained.diagonal().reshape(-1, 2)

    def given(self, values: Array) -> tuple[Array, Array]:
        """The places, and the residuals."""
        gaps = self._gaps - self._design @ values
        steps = self._to_places @ gaps
        return self._places + steps.view(complex), (gaps - self._of_places @ steps).reshape(-1, 2)


def _blocks(slopes: Array, owners: Array, count: int) -> sparse.csr_matrix:
    """The real and the imaginary part of each row of slopes, in the columns of its owner."""
    blocks, shape = np.stack([slopes.real, slopes.imag], 1), (2 * len(slopes), count * slopes.shape[1])
    return sparse.bsr_matrix((blocks, owners, np.arange(len(slopes) + 1)), shape).tocsr()


def _averaged(information: Array, pull: Array, prior: _Prior) -> Array:
    """The posterior mean, where each bias is as likely to be there as not."""
    means, evidences = [], []
    for choice in product((False, True), repeat=len(_BIAS_STDS)):
        kept, mean = ~np.isin(prior.biases, np.flatnonzero(choice)), np.zeros(len(pull))
        stds, expected = prior.stds[kept], (prior.means / prior.stds)[kept]
        factor = cho_factor(information[np.ix_(kept, kept)] * np.outer(stds, stds) + np.eye(len(stds)))
        whitened = cho_solve(factor, total := pull[kept] * stds + expected)
        mean[kept] = whitened * stds
        means.append(mean)
        evidences.append((total @ whitened - expected @ expected) / 2 - np.log(factor[0].diagonal()).sum())
    return softmax(evidences) @ means


def _stated_variances(found: Paired) -> Array:
    rays = found.places - found.origins
    along = (rays / np.abs(rays)).view(float).reshape(-1, 2)
    variances = np.einsum("ki,kij,kj->k", along, found.noise, along)
    return np.column_stack([variances, found.noise.trace(0, 1, 2) - variances])


def _variance_factors(sensors: Array, squares: Array, redundancies: Array) -> Array:
    """For each sensor's noise along and across, by Helmert's estimate of variance components."""
    found, expected = np.ones((2, sensors.max() + 1, 2))
    np.add.at(found, sensors, np.minimum(squares, (2 * _ROBUST) ** 2))
    np.add.at(expected, sensors, redundancies)
    return (found / expected)[sensors]


def _lingering(found: Paired, residuals: Array) -> float:
    """How many detections are worth one independent one, by the method of batch means."""
    batches = np.unique([found.sensors, found.keys, found.ticks // _BATCH], axis=1, return_inverse=True)[1].ravel()
    sums = [np.bincount(batches, axis) for axis in residuals.T]
    return max(float(np.square(sums).sum() / (np.square(residuals).sum() + 1e-9)), 1.0)
