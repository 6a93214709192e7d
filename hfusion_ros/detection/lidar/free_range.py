"""How far a lidar's word on what is there, and what is not, holds on each bearing."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.detector import Found
from hfusion_ros.sensing.field_of_view import TURN, FieldOfView, FreeRange

_BEARINGS = 720  # at most, to keep densities small
_RADIUS = 0.25  # m of a body
_BLIND = 1e-3  # m


def free_range(found: Found, reported: Array, frame: PlanarPose, field: FieldOfView, clearance: float) -> FreeRange:
    """The lidar abstains on all that it hit and did not report, and where its beams tell nothing.

    `frame` is the scan's in the sensor's. A view reaches `clearance` behind the free range.
    """
    sweep = found.sweep
    ends, objects, unsure = (frame.carry(places) for places in (sweep.ends, found.centres[reported], found.unsure))
    lengths = np.abs(ends) * (sweep.returned | sweep.beams.found_nothing) - clearance * sweep.returned
    bearings = np.linspace(*field.bearings, min(len(lengths), _BEARINGS))
    ranges = np.interp(bearings, np.angle(ends), lengths, period=TURN)
    # Beams pass between legs, so whole bodies are drawn in.
    directions = np.array([np.cos(bearings), np.sin(bearings)])
    fronts = np.where(_covered(unsure, directions), np.abs(unsure)[:, None] - _RADIUS - clearance, np.inf)
    backs = (_covered(objects, directions) * np.abs(objects)[:, None]).max(0, initial=_BLIND)
    ranges = np.maximum(np.minimum(ranges, fronts.min(0, initial=np.inf)), backs)
    return FreeRange(bearings[0], bearings[1] - bearings[0], ranges.astype(np.float32))


def no_range(field: FieldOfView) -> FreeRange:
    return FreeRange(field.bearings[0], field.span / 2, np.full(3, _BLIND, np.float32))


def _covered(centres: Array, directions: Array) -> Array:
    """Whether each body meets each of the directions (2, k)."""
    tangents = np.sqrt(np.maximum(np.abs(centres) ** 2 - _RADIUS**2, 0))
    return np.column_stack([centres.real, centres.imag]) @ directions > tangents[:, None]
