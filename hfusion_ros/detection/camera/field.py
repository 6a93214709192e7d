"""A camera's field of view on the ground: where it has enough of a person in its image, and large enough."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import TINY, Array
from hfusion_ros.densities.shapes import PERSON
from hfusion_ros.detection.camera.boxes import Picture
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.sensing.polygons import convex_hull, in_polygon

_SMALLEST = 0.012  # of the image's longer side: 8 pixels for a detector that works at 640
_LEVELS = np.array([0.3, 0.7]) * PERSON.height  # someone is in view if either of these is
_BORDER = np.linspace(0, 1, 8, endpoint=False)
_NEAREST = 0.2  # m
_BLIND = FieldOfView((0.0, 0.01))


def field_of(lens: Lens, attitude: Array, height: float, picture: Picture) -> FieldOfView:
    """`attitude` turns the optical frame into the level one."""
    left, top, right, bottom = picture
    corners = np.array([left + 1j * top, right + 1j * top, right + 1j * bottom, left + 1j * bottom])
    rays = lens.rays((corners[:, None] + np.outer(np.roll(corners, -1) - corners, _BORDER)).ravel()) @ attitude.T
    focal = lens.focal[1] / max(right - left, (bottom - top) * lens.focal[0] / lens.focal[1])
    far, ahead = PERSON.height * focal / _SMALLEST, rays[:, 0] + 1j * rays[:, 1] + TINY
    ranges = (_LEVELS[:, None] - height) * np.abs(ahead) / (rays[:, 2] + TINY)
    meets = (ranges >= 0) & (ranges < far)
    points = (np.where(meets, ranges, far) * ahead / np.abs(ahead))[meets.any(1)].ravel()
    if len(hull := convex_hull(points)) < 3:
        return _BLIND
    polygon, reach = tuple(zip(hull.real.tolist(), hull.imag.tolist(), strict=True)), float(np.abs(hull).max())
    if in_polygon(polygon, np.zeros(1, complex))[0]:
        return FieldOfView((0.0, reach), polygon=polygon)
    bearings = np.angle(hull / hull.mean()) + np.angle(hull.mean())
    return FieldOfView((min(_NEAREST, reach / 2), reach), (float(bearings.min()), float(bearings.max())), polygon)
