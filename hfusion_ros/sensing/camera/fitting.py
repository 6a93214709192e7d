"""Infer an object's place and bias from its box, of which any one edge may not be the object's own.

A belief is a `Gaussian` whose `position` is the place, and whose `velocity` is the bias. A counter hides the feet, a
shelf the head, a box round two people is too wide, and a jolt moves all of it up or down. So a box has five readings:
whole, or without one of those cues. Its likelihood is the sum over them, and the likeliest is the one that is used.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import TINY, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.kalman import Gaussian, new_stack, put_gaussian
from hfusion_ros.densities.matrix import ZERO, Matrix, diagonal, dot, outer
from hfusion_ros.densities.shapes import shape_at
from hfusion_ros.sensing.camera.edges import COVERED, CUT, Box, Camera, Cue, Cues, box_at, cues_of, rough_place

WHOLE, NO_WIDTH, NO_HEAD, NO_FEET, NO_LEVEL = range(5)
_HIDDEN = 0.01  # the probability that an edge falls short of the object. With more, children would be half adults
_HIDDEN_IF_COVERED = 0.2  # and that of feet, if the edge lies in a nearer box
_TOO_LARGE = 0.02  # that an edge is far beyond the object
_JOLTED = 0.03  # that the camera has just pitched, by about its usual slope
_STRAY = 0.5  # of a box's size: how far such an edge is off, on average
_ODD_STD = 0.3  # of its class's height, for an object of quite another size
_ANY_BOX = 0.5  # the density of a box of any proportions, in units of its size. A perfect one has about 30
_LASTING_WIDTH = 20.0  # boxes that tell no more of a width than one does
_STEPS = 5  # of Gauss and Newton's method, from the rough place
_LONGEST_STEP = 0.5  # of the range


class Judged(NamedTuple):
    likelihood: float
    reading: int
    belief: Gaussian  # by that reading


class Fits(NamedTuple):
    """Of boxes of which nothing else is known."""

    means: Floats  # (m, 4) these two are the beliefs
    covariances: Floats  # (m, 4, 4)
    evidence: Floats  # (m,) the likelihood of each, integrated over the ground
    height_stds: Floats  # (m,) of the prior that suits each
    plausibility: Floats  # (m,) the probability, by its proportions, that each is of an object on the ground


@compiled
def fit_boxes(edges: Floats, shapes: Floats, noise: Floats, camera: Camera, axis: complex) -> Fits:
    count = len(edges)
    (means, covariances), evidence, stds, chances = new_stack(count), np.empty(count), np.empty(count), np.empty(count)
    for row in range(count):
        shape = shape_at(shapes, row)
        box, odd_std = box_at(edges, row, noise[row], shape, camera), _ODD_STD * shape.height
        usual, odd = _fit(box, camera, shape.height_std, axis), _fit(box, camera, odd_std, axis)
        is_odd = shape.odd * odd.likelihood > (1 - shape.odd) * usual.likelihood
        evidence[row] = shape.odd * odd.likelihood + (1 - shape.odd) * usual.likelihood
        stds[row], belief = odd_std if is_odd else shape.height_std, odd.belief if is_odd else usual.belief
        density = evidence[row] * box.size**3 / (dot(belief.position, belief.position) + camera.height**2)
        chances[row] = density / (density + _ANY_BOX)
        put_gaussian(means, covariances, row, belief)
    return Fits(means, covariances, evidence, stds, chances)


@inlined
def anywhere(place: complex, bias: complex, covariance: Matrix, camera: Camera) -> Gaussian:
    """A prior that knows the bias so well, and the place hardly at all."""
    variance = dot(place, place) + camera.height**2
    return Gaussian(place, bias, diagonal(variance, variance), ZERO, covariance)


@inlined
def judge(box: Box, cues: Cues, at: Gaussian, prior: Gaussian) -> Judged:
    """The cues are linearised `at` that mean."""
    best, total = read(box, cues, at, prior, WHOLE), 0.0
    for reading in range(NO_WIDTH, NO_LEVEL + 1):
        other = read(box, cues, at, prior, reading)
        total += min(other.likelihood, best.likelihood)
        best = other if other.likelihood > best.likelihood else best
    return Judged(total + best.likelihood, best.reading, best.belief)


@inlined
def read(box: Box, cues: Cues, at: Gaussian, prior: Gaussian, reading: int) -> Judged:
    """A box that has the wrong width has its middle in the wrong place too."""
    bearing = cues.bearing.noisier(cues.width.variance) if reading == NO_WIDTH else cues.bearing
    judged = _updated(Judged(1.0, reading, prior), bearing, at)
    judged = judged if reading == NO_WIDTH else _updated(judged, cues.width, at)
    if reading == NO_LEVEL:
        judged = _updated(judged, cues.head.mean(cues.feet, 1.0), at)
    else:
        judged = judged if reading == NO_HEAD else _updated(judged, cues.head, at)
        judged = judged if reading == NO_FEET else _updated(judged, cues.feet, at)
    return Judged(judged.likelihood * _stray_density(box, cues, at, judged), reading, judged.belief)


@inlined
def lasting(cues: Cues) -> Cues:
    """For a filter that adds up many boxes. A wrong width stays wrong, so it counts for little in each."""
    return Cues(cues.bearing, cues.width.noisier(_LASTING_WIDTH * cues.width.variance), cues.head, cues.feet)


@inlined
def residual_of(cue: Cue, at: Gaussian, belief: Gaussian) -> float:
    moved = dot(cue.by_place, belief.position - at.position) + dot(cue.by_bias, belief.velocity - at.velocity)
    return cue.residual + moved


@inlined
def variance_of(cue: Cue, belief: Gaussian) -> float:
    """Of its residual, without its own noise."""
    between = dot(cue.by_place, belief.pv.apply(cue.by_bias))
    return max(belief.pp.quadratic(cue.by_place) + 2 * between + belief.vv.quadratic(cue.by_bias), 0.0)


@inlined
def _stray_density(box: Box, cues: Cues, at: Gaussian, judged: Judged) -> float:
    """That of the cue which a reading leaves out, with the reading's probability."""
    _, reading, belief = judged
    if reading == WHOLE:
        return 1.0
    if reading == NO_LEVEL:
        level = cues.head.mean(cues.feet, -1.0)
        chance = _JOLTED / 4 * (max(box.head.cover, box.feet.cover) < CUT)  # for two signs, and the mean's Jacobian
        return chance * _laplace(residual_of(level, at, belief), box.slope_std + math.sqrt(level.variance))
    residual = residual_of(
        cues.width if reading == NO_WIDTH else cues.head if reading == NO_HEAD else cues.feet, at, belief
    )
    if residual > 0 and reading == NO_FEET:  # the share that is left has the density 2 s, since little is seldom found
        whole = box.size + residual
        return (_HIDDEN_IF_COVERED if box.feet.cover == COVERED else _HIDDEN) * 2 * box.size / whole**2
    return (_HIDDEN if residual > 0 else _TOO_LARGE) * _laplace(residual, _STRAY * box.size)


@inlined
def _laplace(residual: float, scale: float) -> float:
    return math.exp(-abs(residual) / scale) / scale


@inlined
def _updated(judged: Judged, cue: Cue, at: Gaussian) -> Judged:
    """Kalman's update by one number."""
    place, bias, pp, pv, vv = judged.belief
    residual, variance = residual_of(cue, at, judged.belief), variance_of(cue, judged.belief) + cue.variance
    of_place = pp.apply(cue.by_place) + pv.apply(cue.by_bias)
    of_bias = pv.transposed().apply(cue.by_place) + vv.apply(cue.by_bias)
    belief = Gaussian(
        place - of_place * (residual / variance),
        bias - of_bias * (residual / variance),
        pp - outer(of_place, of_place / variance),
        pv - outer(of_place, of_bias / variance),
        vv - outer(of_bias, of_bias / variance),
    )
    density = math.exp(-0.5 * residual**2 / variance) / math.sqrt(math.tau * variance)
    return Judged(judged.likelihood * density, judged.reading, belief)


@inlined
def _fit(box: Box, camera: Camera, height_std: float, axis: complex) -> Judged:
    usual, covariance = complex(box.shape.height, 0.0), diagonal(height_std**2, 1.0)
    at = anywhere(rough_place(box, camera), usual, covariance, camera)
    judged, area = Judged(0.0, WHOLE, at), 0.0
    for _ in range(_STEPS):
        prior = anywhere(at.position, usual, covariance, camera)
        judged = judge(box, cues_of(box, camera, at.position, at.velocity, axis), at, prior)
        step, area = judged.belief.position - at.position, math.tau * prior.pp.xx
        share = min(_LONGEST_STEP * math.sqrt(prior.pp.xx) / (abs(step) + TINY), 1.0)
        bias = at.velocity + share * (judged.belief.velocity - at.velocity)
        at = anywhere(at.position + share * step, bias, covariance, camera)
    _, _, pp, pv, vv = judged.belief
    return Judged(judged.likelihood * area, judged.reading, Gaussian(at.position, at.velocity, pp, pv, vv))
