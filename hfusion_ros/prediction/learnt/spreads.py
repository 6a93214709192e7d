"""How wide a forecast is: each way's own spread, the tails, and the calibration of both."""

from __future__ import annotations

from hfusion_ros.arrays import Floats
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.matrix import Matrix, diagonal, matrix_in, store_matrix
from hfusion_ros.prediction.learnt.branches import BRANCHES
from hfusion_ros.prediction.learnt.calibration import Calibration
from hfusion_ros.prediction.learnt.walkers import Walker, heading_of
from hfusion_ros.prediction.mixtures import heaviest
from hfusion_ros.prediction.predictor import STEP, Normals

# Of a way's own spread after 1 s, before it is calibrated
_SWAY, _ALONG, _ACROSS = 0.02, 0.075, 0.04  # m, and shares of the speed
_VELOCITY_SHARE = 0.06  # of the filter's variance, most of which is for manoeuvres that the ways have
# A tail is a wide copy of a branch, for all that no way foresees.
TAILS, _OWN_TAIL = 2, 0.2  # the second branch has one if it has this share of the first two
_TAIL_WEIGHT, _TAIL_FACTOR, _TAIL_STD = 0.23, 4.0, 0.24  # the factor is on that variance; m after 1 s
_TAIL_GROWTH = 2.5  # the power of the time in its variance


@inlined
def kernel_of(walker: Walker) -> Matrix:
    least, speed = _SWAY**2 + _VELOCITY_SHARE * walker["velocity_variance"], abs(walker["intent"])
    return diagonal(least + (_ALONG * speed) ** 2, least + (_ACROSS * speed) ** 2).turned(heading_of(walker))


@inlined
def widen(weights: Floats, normals: Normals, row: int, walker: Walker, calibration: Calibration) -> None:
    """Add the tails, calibrate all, and add the track's own uncertainty.

    That is never made smaller: a pose that is off moves the later track too, so no outcome can show it.
    """
    own, kernel, (first, second) = matrix_in(walker["covariance"]), kernel_of(walker), _weigh_tails(weights, row)
    tail_variance = _TAIL_FACTOR * (kernel.xx + kernel.yy) / 2 + _TAIL_STD**2
    for step in range(normals.shape[2]):
        narrow, wide = calibration.variance_factors(walker, step)
        for branch in range(BRANCHES):
            covariance = normals[row, branch, step]["covariance"]
            store_matrix(covariance, matrix_in(covariance).scaled(narrow) + own.scaled(max(narrow, 1.0)))
        variance = wide * tail_variance * (STEP * (step + 1)) ** _TAIL_GROWTH
        for index in range(TAILS):
            tail = normals[row, BRANCHES + index, step]
            tail["mean"] = normals[row, second if index else first, step]["mean"]
            store_matrix(tail["covariance"], diagonal(variance, variance) + own.scaled(max(wide * _TAIL_FACTOR, 1.0)))


@inlined
def _weigh_tails(weights: Floats, row: int) -> tuple[int, int]:
    """They share their weight as the two heaviest branches do, which are returned."""
    first, total = heaviest(weights, row), 0.0
    second = 0 if first else 1
    for branch in range(BRANCHES):
        total += weights[row, branch]
        second = branch if branch != first and weights[row, branch] > weights[row, second] else second
    share = weights[row, second] / (weights[row, first] + weights[row, second])
    share *= share >= _OWN_TAIL
    for branch in range(BRANCHES):
        weights[row, branch] *= (1 - _TAIL_WEIGHT) / total
    weights[row, BRANCHES], weights[row, BRANCHES + 1] = _TAIL_WEIGHT * (1 - share), _TAIL_WEIGHT * share
    return first, second
