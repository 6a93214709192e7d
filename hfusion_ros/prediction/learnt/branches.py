"""From a walker's many ways to a few branches: each in turn takes the ways about the densest end that is left."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Complexes, Floats, scaled, total
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.matrix import ZERO, Matrix, dot, outer, store_matrix
from hfusion_ros.prediction.learnt.walkers import Walker
from hfusion_ros.prediction.learnt.ways import Ways
from hfusion_ros.prediction.predictor import STEP, Normals
from hfusion_ros.prediction.walls import towards
from hfusion_ros.sensing.grid import Grid

BRANCHES = 4
_RADIUS_SPEED, _RADIUS_SHARE = 0.3, 0.22  # of a branch's ends: m for each s of the horizon, and of the way's length
_BLUR, _ITERATIONS = 0.06, 2  # of a median: m for each s of the horizon
_LEAST = 0.005  # the weight of a branch that is worth having


@inlined
def shares_of(ways: Ways, offsets: Complexes, count: int, walker: Walker) -> Floats:
    """(BRANCHES, count): the part of all the weight that each way gives to each branch."""
    last = offsets.shape[1] - 1
    radius = STEP * (last + 1) * (_RADIUS_SPEED + _RADIUS_SHARE * abs(walker["velocity"]))
    ends, rest, shares, whole = np.empty(count, complex), np.empty(count), np.zeros((BRANCHES, count)), 0.0
    for row in range(count):
        ends[row], rest[row], whole = offsets[row, last] / radius, ways[row]["weight"], whole + ways[row]["weight"]
    densities = _densities(ends, rest)
    for branch in range(BRANCHES):
        seed = 0
        for row in range(count):
            if densities[row] * rest[row] > densities[seed] * rest[seed]:
                seed = row
        centre = _shifted(ends, rest, ends[seed])
        for row in range(count):
            taken = rest[row] * (_kernel(ends[row] - centre) if branch < BRANCHES - 1 else 1.0)
            shares[branch, row], rest[row] = taken / whole, rest[row] - taken
    return shares


@inlined
def put_branch(
    normals: Normals,
    shares: Floats,
    ways: Ways,
    offsets: Complexes,
    start: complex,
    kernel: Matrix,
    site: Grid | None,
) -> float:
    """Fill in its Gaussian at each step, and return its weight. `kernel` is a way's own covariance after 1 s."""
    weight, spread, crossing, place = 0.0, 0.0, 0.0, start
    for row, share in enumerate(shares):
        weight, spread = weight + share, spread + share * ways[row]["spread"]
        crossing += share * ways[row]["crosses"]
    if weight < _LEAST:
        return 0.0
    central = _central(shares, offsets)
    for step, normal in enumerate(normals):
        mean, squares = 0j, ZERO
        for row, share in enumerate(central):
            mean += share * offsets[row, step]
        for row, share in enumerate(shares):
            squares = squares + outer(share * (offsets[row, step] - mean), offsets[row, step] - mean)
        own = kernel.scaled(spread / weight * (STEP * (step + 1)) ** 2)
        store_matrix(normal["covariance"], squares.scaled(1 / weight) + own)
        # Where tracks have gone through a wall, the map is wrong, or a door is open.
        place = start + mean if crossing > weight / 2 else towards(site, place, start + mean)
        normal["mean"] = place
    return weight


@inlined
def _central(shares: Floats, offsets: Complexes) -> Floats:
    """Weights whose mean of the ends is near their geometric median, by Weiszfeld's method.

    The plain mean would fall short of straight on, since every turn and every stop does.
    """
    central, last, blur = shares.copy(), offsets.shape[1] - 1, _BLUR * STEP * offsets.shape[1]
    for _ in range(_ITERATIONS):
        end, sum_of = 0j, total(central)
        for row, share in enumerate(central):
            end += share / sum_of * offsets[row, last]
        for row, share in enumerate(shares):
            central[row] = share / math.sqrt(blur**2 + dot(offsets[row, last] - end, offsets[row, last] - end))
    return scaled(central, 1 / total(central))


@inlined
def _densities(ends: Complexes, weights: Floats) -> Floats:
    """At each end, over its own weight. So times what is left of that, it fades as the way is taken."""
    densities = weights.copy()
    for row, end in enumerate(ends):
        for other in range(row):
            kernel = 1 / (1 + dot(end - ends[other], end - ends[other]) ** 2)
            densities[row] += kernel * weights[other]
            densities[other] += kernel * weights[row]
    for row, weight in enumerate(weights):
        densities[row] /= weight
    return densities


@inlined
def _shifted(ends: Complexes, weights: Floats, centre: complex) -> complex:
    """One step of mean shift."""
    mass, moment = 1e-12, 1e-12 * centre
    for row, end in enumerate(ends):
        weight = weights[row] * _kernel(end - centre)
        mass, moment = mass + weight, moment + weight * end
    return moment / mass


@inlined
def _kernel(offset: complex) -> float:
    """Nearly 1 within the radius and 0 beyond, but smooth, so that a forecast does not flicker."""
    square = dot(offset, offset)
    return 1 / (1 + square * square * square)
