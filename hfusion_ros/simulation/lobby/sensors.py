"""What a camera can make out of each person, and what a lidar's beams hit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.detection.beams import Beams
from hfusion_ros.sensing.field_of_view import TURN
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.sensing.view import View
from hfusion_ros.simulation.cloud import Solid, cast, spinning
from hfusion_ros.simulation.lobby.crowd import RADIUS
from hfusion_ros.simulation.lobby.shapes import Boxes, Crossings, Cylinders

LIDAR_RANGES = (0.15, 12.0)  # m
_BEAMS, _LIDAR_NOISE = 720, 0.01  # m
_RINGS, _CLOUD_NOISE = spinning(16, -15, 15, 900), 0.015  # as of a Velodyne VLP-16 at 20 Hz; m
_ACROSS = np.linspace(-0.8, 0.8, 5) * RADIUS  # m from a body's middle
_UNDETECTABLE, _PLAIN = 0.15, 0.6  # visible shares of a body


def visible_shares(view: View, people: Cylinders, shapes: Sequence[Boxes | Cylinders]) -> Array:
    """How much the camera sees of each of five upright strips of each person. A high one sees over more."""
    origin = complex(*view.position)
    offsets = people.centres - origin
    rays = (offsets[:, None] * (1 + 1j * _ACROSS / np.abs(offsets)[:, None])).ravel()
    lengths = np.abs(rays)[:, None]
    enter, leave, heights = Crossings.join(shape.crossings(origin, rays / np.abs(rays)) for shape in shapes)
    # Sight passes over the near edge of what is taller than the camera, and over the far edge of what is lower.
    edges = np.where(heights > view.height, enter, leave)
    hidden_up_to = np.where(leave < lengths, view.height + (heights - view.height) * lengths / edges, 0.0)
    tops = people.heights[:, None]
    return 1 - (hidden_up_to.max(1, initial=0).reshape(-1, len(_ACROSS)) / tops).clip(0, 1)


def detectability(shares: Array) -> Array:
    """The factor on the detection probability. A detector copes with a body that is partly hidden."""
    return ((shares - _UNDETECTABLE) / (_PLAIN - _UNDETECTABLE)).clip(0, 1)


def laser_scan(view: View, shapes: Sequence[Boxes | Cylinders], random: np.random.Generator) -> Beams:
    """All round, and all at one time. As in REP 117, +inf is nothing in range and -inf is too close."""
    beams = Beams(-TURN / 2, TURN / _BEAMS, LIDAR_RANGES, np.empty(_BEAMS))
    origin, directions = complex(*view.position), np.exp(1j * (view.heading + beams.bearings))
    hits = Crossings.join(shape.crossings(origin, directions) for shape in shapes).enter.min(1)
    hits += random.normal(0, _LIDAR_NOISE, _BEAMS)
    beams.ranges[:] = np.select([hits < LIDAR_RANGES[0], hits > LIDAR_RANGES[1]], [-np.inf, np.inf], hits)
    return beams


def cloud(view: View, fixed: Boxes, moving: Iterable[Solid], random: np.random.Generator) -> Array:
    """The returns of a level 3-D lidar, all at one time, as records of x, y and z."""
    boxes = (Solid(centre, 2 * half, top) for centre, half, top in zip(*fixed, strict=True))
    origins = np.tile([*view.position, view.height], (len(_RINGS), 1))
    ranges = cast(origins, _RINGS @ from_euler(0.0, 0.0, view.heading).T, [*boxes, *moving])
    hit = np.isfinite(ranges)
    points = _RINGS[hit] * random.normal(ranges[hit], _CLOUD_NOISE)[:, None]
    return points.astype("<f4").view([(axis, "<f4") for axis in "xyz"])[:, 0]
