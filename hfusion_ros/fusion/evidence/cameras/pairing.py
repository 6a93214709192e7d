"""One camera's boxes against the tracks: the likelihood of each pair, and the place that a box gives its track."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import TINY, Complexes, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.kalman import Gaussian, gaussian_at
from hfusion_ros.densities.matrix import (
    Matrix,
    diagonal,
    dot,
    matrix_at,
    matrix_in,
    outer,
    places_of,
    put_matrix,
    put_vector,
    store_matrix,
    vector_at,
)
from hfusion_ros.densities.shapes import Shape, shape_at
from hfusion_ros.fusion.evidence.cameras.biases import Bias, Biases, is_known, move
from hfusion_ros.fusion.evidence.measurement.equivalent import Biased, Measurements
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.fusion.evidence.tracks.table import share_of
from hfusion_ros.neighbours import Pairs
from hfusion_ros.sensing.camera.edges import Box, Camera, Cues, box_at, cues_of
from hfusion_ros.sensing.camera.fitting import Fits, anywhere, judge, lasting, read

_LONG = 2.0  # times its width: a box that is longer is taken as it is, whatever the camera calls it
_GATE = 8.0  # standard deviations across the line of sight
_SPREAD = 0.7  # rad of bearing times e-folds of range, in which false and new boxes lie: they crowd where true ones do
_SURE_HEADING = 8.0  # von Mises' k, for a track that has a box or clearly moves
_SURE_SPEED = 4.0  # standard deviations at which a velocity gives half of that
_BOX_HEIGHT_STD = 0.05  # of the height that another sensor has measured


class Seen(NamedTuple):
    """A box, against what was known of a track."""

    box: Box
    cues: Cues
    prior: Gaussian  # of its place and bias, at whose mean the cues are linearised


class Frame(NamedTuple):
    """Where and when an image was taken."""

    sensor: int
    time: float
    centre: complex
    back: complex  # turns the world's axes into the camera's
    area: float  # m^2, of its field of view
    axis: complex  # the prior of any vehicle's heading
    scale_std: float  # of the camera's height, as a share: all that it sees is off by as much


class BoxScan(NamedTuple):
    """Boxes are (m,), and tracks (n,)."""

    camera: Camera
    frame: Frame
    measurements: Measurements
    edges: Floats  # on the world's axes
    shapes: Floats
    noise: Floats
    fits: Fits
    anywhere: Prior  # with margins for the biases
    biases: Biases
    sizes: Floats  # (n, 4) by other sensors' boxes, or NaN
    axes: Complexes  # likewise exp(2i yaw), or 0

    @compiled
    def likelihoods(self, pairs: Pairs) -> Floats:
        """As densities on the ground, to be set against intensities that are even over the field of view.

        False boxes are even over the image instead, so they crowd near the camera.
        """
        (rows, columns), values, evidence = pairs, np.zeros(len(pairs.rows)), self.fits.evidence
        fitted, height, area = self.fits.means, self.camera.height, self.frame.area
        for pair, row in enumerate(rows):
            column = columns[pair]
            if self._shares_a_bearing(row, column):
                box, cues, prior = self.seen(row, column)
                crowding = area / (_SPREAD * (abs(vector_at(fitted, column)) ** 2 + height**2))
                values[pair] = judge(box, cues, prior, prior).likelihood / (evidence[column] * crowding + TINY)
        return values

    @compiled
    def measured(self, association: Association) -> Measurements:
        """The place that each box gives at its track's bias, or at its own if it is spare.

        What the proportions of a box say of the bias is taken in here.
        """
        count, fits, biases, centre = len(self.edges), self.fits, self.biases, self.frame.centre
        points, noise, slopes = np.empty((count, 2)), np.empty((count, 2, 2)), np.empty((count, 2, 2))
        records, means, covariances = self.anywhere.tracks.records, self.anywhere.means, self.anywhere.covariances
        for column in association.spare:
            fit = gaussian_at(fits.means, fits.covariances, column)
            _put_place(points, noise, slopes, column, fit, fit.velocity, centre)
        for pair, row in enumerate(association.rows):
            column, certainty, bias = association.columns[pair], association.certainty[pair], biases[row]
            box, cues, prior = self.seen(row, column)
            covariance = prior.vv - diagonal((self._scale_std(row) * prior.velocity.real) ** 2, 0.0)
            flat = anywhere(prior.position, prior.velocity, covariance, self.camera)
            fit = read(box, lasting(cues), prior, flat, judge(box, cues, prior, prior).reading).belief
            bias["mean"], bias["time"] = prior.velocity, self.frame.time
            store_matrix(bias["covariance"], covariance + (fit.vv - covariance).scaled(certainty))
            move(bias, records[row], means, covariances, row, certainty * (fit.velocity - prior.velocity))
            _put_place(points, noise, slopes, column, fit, bias["mean"], centre)
        biased = Biased(slopes, places_of(fits.means[:, 2:]), fits.covariances[:, 2:, 2:])
        return self.measurements._replace(points=points, noise=noise, biased=biased)

    @inlined
    def seen(self, row: int, column: int) -> Seen:
        biases, noise, sizes, axes, tracks = self.biases, self.noise, self.sizes, self.axes, self.anywhere
        shape, stds = shape_at(self.shapes, column), self.fits.height_stds
        if sizes[row, 0] > _LONG * sizes[row, 1] and sizes[row, 2] > 0:
            shape = Shape(sizes[row, 2], shape.height_std, sizes[row, 0], sizes[row, 1], shape.foot, shape.top, 0.0)
        box = box_at(self.edges, column, noise[column], shape, self.camera)
        state = gaussian_at(tracks.means, tracks.covariances, row)
        bias, covariance = _bias_of(biases[row], sizes[row, 2], shape.height, stds[column])
        between, spread = matrix_in(biases[row]["position"]) @ covariance, state.pp + matrix_at(tracks.margins, row)
        place, scale = state.position - self.frame.centre, self._scale_std(row)
        further, taller = scale * place, complex(scale * bias.real, 0.0)
        between, covariance = between + outer(further, taller), covariance + outer(taller, taller)
        prior = Gaussian(place, bias, spread + outer(further, further), between, covariance)
        axis = _SURE_HEADING * axes[row] if abs(axes[row]) else self.frame.axis + _axis_of(state)
        return Seen(box, cues_of(box, self.camera, prior.position, bias, axis), prior)

    @inlined
    def _scale_std(self, row: int) -> float:
        """By which it may see a track differently from the other sensors."""
        records = self.anywhere.tracks.records
        return self.frame.scale_std * (1 - share_of(records[row], self.frame.sensor))

    @inlined
    def _shares_a_bearing(self, row: int, column: int) -> bool:
        place, fitted = vector_at(self.anywhere.means, row) - self.frame.centre, vector_at(self.fits.means, column)
        across, lever = 1j * fitted / (abs(fitted) + TINY), (abs(place) + 1) / (abs(fitted) + 1)
        spread = matrix_at(self.anywhere.covariances, row) + matrix_at(self.anywhere.margins, row)
        variance = spread.quadratic(across) + matrix_at(self.fits.covariances, column).quadratic(across) * lever**2
        reach = _GATE * math.sqrt(max(variance, 0.0)) + shape_at(self.shapes, column).length / 2
        return abs(dot(across, place)) < reach and dot(-1j * across, place) > -reach


@inlined
def _bias_of(bias: Bias, measured: float, usual: float, std: float) -> tuple[complex, Matrix]:
    """A track that no camera has seen has the height of its box, or else that of the class."""
    if is_known(bias):
        return bias["mean"], matrix_in(bias["covariance"])
    if measured > 0:
        return complex(measured, 0.0), diagonal((_BOX_HEIGHT_STD * measured) ** 2, 1.0)
    return complex(usual, 0.0), diagonal(std**2, 1.0)


@inlined
def _axis_of(state: Gaussian) -> complex:
    """Long things go lengthways."""
    speed = state.vv.inverse().quadratic(state.velocity) / _SURE_SPEED**2
    return cmath.rect(_SURE_HEADING * speed**2 / (1 + speed**2), 2 * cmath.phase(state.velocity))


@inlined
def _put_place(
    points: Floats, noise: Floats, slopes: Floats, column: int, fit: Gaussian, bias: complex, centre: complex
) -> None:
    """The fit's place, given that bias."""
    slope = fit.pv @ fit.vv.inverse()
    put_vector(points, column, centre + fit.position + slope.apply(bias - fit.velocity))
    put_matrix(noise, column, (fit.pp - slope @ fit.pv.transposed()).symmetric())
    put_matrix(slopes, column, slope)
