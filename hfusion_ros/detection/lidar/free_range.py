"""How far a lidar's word on what is there, and what is not, holds on each bearing."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Floats, Integers, clamp
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.beams import FOUND_NOTHING, RETURNED
from hfusion_ros.detection.lidar.detector import Found
from hfusion_ros.detection.lidar.sweep import Sweep
from hfusion_ros.sensing.field_of_view import TURN, FieldOfView, FreeRange

_BEARINGS = 720  # at most, to keep densities small
_RADIUS = 0.25  # m of a body
_BLIND = 1e-3  # m: the free range of a bearing on which it sees nothing


class _Fan(NamedTuple):
    """Evenly spaced bearings, over at most a turn."""

    first: float  # rad
    increment: float
    size: int


@compiled
def free_range(found: Found, reported: Integers, frame: PlanarPose, field: FieldOfView, clearance: float) -> FreeRange:
    """The lidar abstains on all that it hit and did not report, and where its beams tell nothing.

    `frame` is the scan's in the sensor's. A view reaches `clearance` behind the free range.
    """
    (first, last), count, turn = field.bearings, min(len(found.sweep.ends), _BEARINGS), cmath.rect(1, frame.yaw)
    fan = _Fan(first, (last - first) / (count - 1), count)
    bearings, lengths = _beams_seen_from(frame, found.sweep, fan.first, clearance)
    ranges = _resampled(bearings, lengths, fan)
    # Beams pass between legs, so whole bodies are drawn in.
    for place in found.unsure:
        centre = frame.place + place * turn
        _draw(centre, _BLIND, max(abs(centre) - _RADIUS - clearance, _BLIND), ranges, fan)
    objects = found.objects
    for row in reported:
        centre = frame.place + objects[row]["centre"] * turn
        _draw(centre, abs(centre), math.inf, ranges, fan)
    return FreeRange(fan.first, fan.increment, ranges.astype(np.float32))


def no_range(field: FieldOfView) -> FreeRange:
    return FreeRange(field.bearings[0], field.span / 2, np.full(3, _BLIND, np.float32))


@inlined
def _beams_seen_from(frame: PlanarPose, sweep: Sweep, first: float, clearance: float) -> tuple[Floats, Floats]:
    """Their bearings, ascending over the turn from `first` and counted from it; and how far each is free."""
    bearings, lengths, answers = np.empty(len(sweep.ends)), np.zeros(len(sweep.ends)), sweep.answers
    turn = cmath.rect(1, frame.yaw)
    for beam, place in enumerate(sweep.ends):
        end = frame.place + place * turn
        bearings[beam] = (cmath.phase(end) - first) % TURN
        if answers[beam] == RETURNED:
            lengths[beam] = abs(end) - clearance
        elif answers[beam] == FOUND_NOTHING:
            lengths[beam] = abs(end)
    order = bearings.argsort(kind="stable")  # the quickest on what is nearly sorted
    return bearings[order], lengths[order]


@inlined
def _resampled(bearings: Floats, lengths: Floats, fan: _Fan) -> Floats:
    """Linearly between the beams to either side, all round."""
    ranges, after, last = np.empty(fan.size), 0, len(bearings) - 1
    for row in range(fan.size):
        bearing = row * fan.increment
        while after <= last and bearings[after] <= bearing:
            after += 1
        left, right = after - 1 if after else last, after if after <= last else 0
        low, high = bearings[left] - TURN * (after == 0), bearings[right] + TURN * (after > last)
        share = (bearing - low) / max(high - low, 1e-12)
        ranges[row] = max(lengths[left] + share * (lengths[right] - lengths[left]), _BLIND)
    return ranges


@inlined
def _draw(centre: complex, least: float, most: float, ranges: Floats, fan: _Fan) -> None:
    """Bound the ranges on the bearings that meet a body."""
    middle, half = (cmath.phase(centre) - fan.first) % TURN, math.asin(_RADIUS / max(abs(centre), _RADIUS))
    for turns in range(-1, 2):
        low, high = (middle + turns * TURN - half) / fan.increment, (middle + turns * TURN + half) / fan.increment
        for row in range(max(math.floor(low) + 1, 0), min(math.ceil(high), fan.size)):
            ranges[row] = clamp(ranges[row], least, most)
