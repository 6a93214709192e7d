"""From the foreground of a scan to bodies, with what their returns tell of each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.detection.lidar.background import Foreground
from hfusion_ros.detection.lidar.keyframes import FREE, SILENT
from hfusion_ros.detection.lidar.legs import Expected, pair_legs
from hfusion_ros.detection.lidar.segments import Segments

_LEG_WIDTH, _THINNEST, _SLIVER = 0.27, 0.12, 0.04  # m of one leg at most, a body at least, and less than any leg
_BODY_SPACING = 0.38  # m; the centres of two people are never closer
_FRINGE, _FAR_MORE = 0.25, 3  # m from a part that has so many times more returns
_ARM = 0.55  # m from the centre of a torso
_DEPTH, _DEEPEST = np.pi / 8, 0.17  # of its width, from the mean of a disc's returns to its centre; m
_FEWEST_RETURNS = 3
_MOST_PARTS = 400  # rain or grass must not stall it


class Bodies(NamedTuple):
    """Places are complex, in the lidar's level frame."""

    owners: Array  # the body of each return of the foreground, or -1
    centres: Array  # this and all below of each body
    marks: Array  # its nearest return
    beams: Array  # the mean number of its beams
    lone: Array  # it is as thin as one leg, so its centre may be half a stride away
    distinct: Array  # it has several returns, and is apart from the background
    freedom: Array  # how surely its place has held nothing
    stayed: Array  # it is where a walker has been standing
    appeared: Array  # how surely the lidar saw nothing there from this very place

    def by_return(self, values: Array, otherwise: float) -> Array:
        """From a value for each body."""
        return np.append(values, otherwise)[self.owners]


def find_bodies(foreground: Foreground, expected: Expected, max_width: float, leg_distance: float) -> Bodies:
    returns, verdicts = foreground.returns, foreground.verdicts
    owners, centres, lone = _group(
        Segments(returns).split(expected.places[expected.moving], max_width), expected, max_width, leg_distance
    )

    def total(values: Array | None) -> Array:
        return np.bincount(owners + 1, values, len(centres) + 1)[1:]

    counts, order, marks = total(None), np.argsort(-returns.ranges), np.zeros(len(centres) + 1, complex)
    marks[owners[order]] = returns.points[order]  # the last one written stays
    apart = total(foreground.attached) == 0
    freedom = np.where(total(verdicts.freedom == FREE) >= counts / 2, FREE, SILENT * (total(verdicts.freedom) > 0))
    stayed = apart & (total(verdicts.stayed) > np.maximum(counts / 2, 1))
    new, surely = verdicts.appeared > 0, total(verdicts.appeared == FREE) >= counts / 2
    whole = apart & ~lone & (total(new * returns.spacing) > _THINNEST)
    appeared = (whole & (total(new) >= np.maximum(counts / 2, _FEWEST_RETURNS))) * np.where(surely, FREE, SILENT)
    distinct = apart & (counts >= _FEWEST_RETURNS) & (total(returns.spacing) > _SLIVER)
    return Bodies(owners, centres, marks[:-1], total(returns.beams) / counts, lone, distinct, freedom, stayed, appeared)


def _group(segments: Segments, expected: Expected, max_width: float, leg_distance: float) -> tuple[Array, Array, Array]:
    """The body of each return; and of each body its centre, and whether it is one leg."""
    parts = np.flatnonzero(segments.widths <= max_width)
    parts = parts[np.argsort(-segments.counts[parts], kind="stable")[:_MOST_PARTS]]
    middles, widths, counts = segments.middles[parts], segments.widths[parts], segments.counts[parts]
    centres = middles * (1 + np.minimum(_DEPTH * widths, _DEEPEST) / (np.abs(middles) + 1e-9))
    # Beams that graze an edge come back from behind it. They must not pass for the other leg.
    leaders, lone = _absorbed(centres, counts, _FRINGE * (counts[:, None] >= _FAR_MORE * counts)), widths <= _LEG_WIDTH
    legs = np.flatnonzero(lone & (leaders == np.arange(len(parts))))
    first, second = (legs[rows] for rows in pair_legs(centres[legs], counts[legs], expected, leg_distance))
    partners = np.arange(len(parts))
    partners[second], centres[first], lone[first] = first, (centres[first] + centres[second]) / 2, False
    leaders = partners[leaders]
    sizes = np.bincount(leaders, counts, len(parts))
    limbs = lone & (np.abs(centres[:, None] - expected.places[expected.moving]) > _LEG_WIDTH).all(1)
    reaches = np.minimum(np.where((widths > _LEG_WIDTH)[:, None] & limbs, _ARM, _BODY_SPACING), leg_distance)
    kept, numbers = np.unique(_absorbed(centres, sizes, reaches)[leaders], return_inverse=True)
    owners = np.full(len(segments.counts), -1)
    owners[parts] = numbers
    return owners[segments.numbers], centres[kept], lone[kept]


def _absorbed(centres: Array, sizes: Array, reaches: Array) -> Array:
    """The body that each belongs to: an arm, a bag or a stray return goes to a larger one that is too near."""
    leaders, settled = np.arange(len(centres)), sizes == 0
    near = (np.abs(centres[:, None] - centres) < reaches) & ~settled & ~np.eye(len(centres), dtype=bool)
    crowded = np.flatnonzero(near.any(1) & ~settled)
    for body in crowded[np.argsort(-sizes[crowded])]:
        if not settled[body]:
            leaders[near[body] & ~settled] = body
            settled |= near[body]
            settled[body] = True
    return leaders
