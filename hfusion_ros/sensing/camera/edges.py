"""The measurement model of an image box: four planes through the camera, each of which touches the object.

A plane with the outward normal n touches a convex body at p when n . p + h(n) = 0, where h is the body's support
function. That is linear in the place and the size, whatever the lens and however the camera is tilted. Residuals are
that distance over the range, so angles, and are positive where the body would stick out of the box.

Places are offsets from the camera's foot. An object also has a `bias`, height + i slope: its height in metres, and the
slope of the ground between it and the camera, in units of the camera's usual slope.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import TINY, Array, Floats, clamp
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.matrix import dot
from hfusion_ros.densities.shapes import Shape

FEET, LEFT, HEAD, RIGHT = range(4)  # the order of a box's edges; left and right may be swapped
FREE, COVERED, CUT = 0.0, 0.5, 1.0  # an edge is the object's own, lies in a nearer box, or is the image's border
_WIDEST = 0.3  # of the height: hands, knees and the stride make a walker widest low down
_WIDEST_STD = 0.2  # of that, by which the sides of one who leans in the image are unsure
_GIRTH = 0.5  # the share of its width that goes with its height
_WIDTH_STD = 0.25  # of the width. It swings with arms and legs, and each detector draws it its own way
_PIXEL = 1e-3  # rad: the least noise
_NEAREST = 0.3  # m
_HEADINGS = 12  # in half a turn
_HEADING_STD = 0.15  # of the width that a heading implies
_ALONG_THE_ROAD = 1.5  # von Mises' k
_CUT_LENGTH = 0.1  # of a box's size: the noise in its height, if a long object is partly out of the image


class Camera(NamedTuple):
    """How it stands, and how its boxes err."""

    height: float  # m above the ground
    slope_std: float  # rad: of the ground from its foot to an object, with the error of its own tilt
    side_std: float = 0.05  # these three are shares of a box's size
    head_std: float = 0.04
    feet_std: float = 0.05


class Edge(NamedTuple):
    outward: complex  # these two are the unit normal of its plane
    up: float
    cover: float


class Box(NamedTuple):
    feet: Edge
    left: Edge
    head: Edge
    right: Edge
    size: float  # rad
    noise: float  # a factor on the camera's standard deviations
    shape: Shape
    slope_std: float  # its camera's

    @inlined
    def is_cut(self) -> bool:
        return max(max(self.feet.cover, self.head.cover), max(self.left.cover, self.right.cover)) == CUT


class Cue(NamedTuple):
    """One measurement, linearised."""

    residual: float
    by_place: complex  # these two are its gradients
    by_bias: complex
    variance: float

    @inlined
    def mean(self, other: Cue, sign: float) -> Cue:
        return Cue(
            (self.residual + sign * other.residual) / 2,
            (self.by_place + sign * other.by_place) / 2,
            (self.by_bias + sign * other.by_bias) / 2,
            (self.variance + other.variance) / 4,
        )

    @inlined
    def noisier(self, variance: float) -> Cue:
        return Cue(self.residual, self.by_place, self.by_bias, self.variance + variance)

    @inlined
    def as_a_bound(self) -> Cue:
        """The object may go on beyond this edge, so that says nothing unless it would end short of it."""
        return Cue(0.0, 0j, 0j, self.variance) if self.residual > 0 else self


class Cues(NamedTuple):
    """The edges, combined so that their errors are independent."""

    bearing: Cue
    width: Cue
    head: Cue
    feet: Cue


def road_axis(heading: float) -> complex:
    """The prior of a vehicle's heading, for a camera on another that has this one."""
    return cmath.rect(_ALONG_THE_ROAD, 2 * heading)


def turned_edges(edges: Floats, rotation: Array) -> Floats:
    turn = np.eye(4)
    turn[:3, :3] = rotation.T
    return (edges.reshape(-1, 4) @ turn).reshape(edges.shape)


@inlined
def box_at(edges: Floats, row: int, noise: float, shape: Shape, camera: Camera) -> Box:
    """`edges` are (m, 4, 4): each one's normal and cover."""
    feet, left = _edge_at(edges, row, FEET), _edge_at(edges, row, LEFT)
    head, right = _edge_at(edges, row, HEAD), _edge_at(edges, row, RIGHT)
    size = max(_between(feet, head), _between(left, right) / 3, _PIXEL)
    return Box(feet, left, head, right, size, noise, shape, camera.slope_std)


@inlined
def cues_of(box: Box, camera: Camera, place: complex, bias: complex, axis: complex) -> Cues:
    """`axis` is the prior of a long object's heading: von Mises' k exp(2i yaw)."""
    feet_radius, left_radius, head_radius, right_radius = _radii(box, place, bias.real, axis)
    feet = _cue(box, box.feet, feet_radius, camera, camera.feet_std, place, bias, 0.0)
    head = _cue(box, box.head, head_radius, camera, camera.head_std, place, bias, 0.0)
    hidden = clamp(feet.residual / max(box.size + feet.residual + head.residual, _PIXEL), 0.0, 1.0)
    left = _cue(box, box.left, left_radius, camera, camera.side_std, place, bias, hidden)
    right = _cue(box, box.right, right_radius, camera, camera.side_std, place, bias, hidden)
    lean = (box.left.up - box.right.up) / 2 * _WIDEST_STD * box.size
    swing = (_WIDTH_STD * (left_radius + right_radius) / 2 / _distance(place, bias.real / 2 - camera.height)) ** 2
    bearing, width = left.mean(right, -1.0).noisier(lean**2), left.mean(right, 1.0).noisier(swing)
    if box.left.cover == CUT and box.right.cover == CUT:
        bearing, width = bearing.noisier(swing), width.as_a_bound()
    elif box.left.cover == CUT:
        bearing, width = right.noisier(swing / 4), left.noisier(swing).as_a_bound()
    elif box.right.cover == CUT:
        bearing, width = left.noisier(swing / 4), right.noisier(swing).as_a_bound()
    if max(box.left.cover, box.right.cover) == CUT and box.shape.length > box.shape.width:
        head, feet = head.noisier((_CUT_LENGTH * box.size) ** 2), feet.noisier((_CUT_LENGTH * box.size) ** 2)
    head = head.as_a_bound() if box.head.cover == CUT else head
    return Cues(bearing, width, head, feet.as_a_bound() if box.feet.cover == CUT else feet)


@inlined
def rough_place(box: Box, camera: Camera) -> complex:
    """Along the ray through its middle: as far as its size says, but not under the ground."""
    across, lean = box.left.outward - box.right.outward, box.left.up - box.right.up
    along, rise = box.head.outward - box.feet.outward, box.head.up - box.feet.up
    ahead, up = 1j * (lean * along - rise * across), (across.conjugate() * along).imag
    inwards = dot(ahead, box.head.outward + box.feet.outward) + up * (box.head.up + box.feet.up)
    scale = (-1.0 if inwards > 0 else 1.0) / (math.hypot(abs(ahead), up) + TINY)
    distance, drop = box.shape.height / box.size, max(camera.height - box.shape.height / 2, camera.height / 2)
    if -up * scale * distance > drop:
        distance = drop / (-up * scale)
    return ahead * scale * distance + TINY


@inlined
def _cue(
    box: Box, edge: Edge, radius: float, camera: Camera, std: float, place: complex, bias: complex, hidden: float
) -> Cue:
    """`hidden` is the share of the object that is below its box."""
    shape, height = box.shape, bias.real
    across, girth = abs(edge.outward) * radius, 1 + _GIRTH * (height / shape.height - 1)
    share, level = 1.0, _WIDEST  # of the width and the height, where it touches
    if (shape.top - 1) * across * girth + (1 - _WIDEST) * edge.up * height > 0:
        share, level = shape.top, 1.0
    elif (shape.foot - 1) * across * girth - _WIDEST * edge.up * height > 0:
        share, level = shape.foot, 0.0
    level += hidden * (1 - level)
    distance, rise = _distance(place, level * height - camera.height), edge.up * camera.slope_std
    gap = dot(edge.outward, place) + share * across * girth + edge.up * (level * height - camera.height)
    residual = (gap + rise * bias.imag * abs(place)) / distance
    by_place = edge.outward + place * (rise * bias.imag / (abs(place) + TINY) - residual / distance)
    by_bias = complex(share * across * _GIRTH / shape.height + edge.up * level, rise * abs(place))
    return Cue(residual, by_place / distance, by_bias / distance, (std * box.noise * box.size) ** 2 + _PIXEL**2)


@inlined
def _radii(box: Box, place: complex, height: float, axis: complex) -> tuple[float, float, float, float]:
    """How far the footprint reaches towards each edge. For a long one, the mean over the headings that fit the box."""
    length, width = box.shape.length / 2, box.shape.width / 2
    if length == width:
        return width, width, width, width
    girth, is_whole = 1 + _GIRTH * (height / box.shape.height - 1), max(box.left.cover, box.right.cover) < CUT
    seen = -dot(box.left.outward + box.right.outward, place) / girth
    feet, left, head, right, weights = 0.0, 0.0, 0.0, 0.0, 0.0
    for step in range(_HEADINGS):
        turn = math.pi * step / _HEADINGS
        back = cmath.rect(1, -turn - cmath.phase(axis) / 2)
        to_left, to_right = _reach(box.left, back, length, width), _reach(box.right, back, length, width)
        misfit = (seen / (to_left + to_right) - 1) / _HEADING_STD if is_whole else 0.0
        weight = math.exp(abs(axis) * (math.cos(2 * turn) - 1)) / (1 + misfit**2 / 4) ** 4
        feet += weight * _reach(box.feet, back, length, width)
        head += weight * _reach(box.head, back, length, width)
        left, right, weights = left + weight * to_left, right + weight * to_right, weights + weight
    return feet / weights, left / weights, head / weights, right / weights


@inlined
def _reach(edge: Edge, back: complex, length: float, width: float) -> float:
    direction = (edge.outward + TINY) * back
    return (length * abs(direction.real) + width * abs(direction.imag)) / abs(direction)


@inlined
def _distance(place: complex, rise: float) -> float:
    return max(math.hypot(abs(place), rise), _NEAREST)


@inlined
def _between(one: Edge, other: Edge) -> float:
    """About the angle between the planes of opposite edges."""
    return math.hypot(abs(one.outward + other.outward), one.up + other.up)


@inlined
def _edge_at(edges: Floats, row: int, side: int) -> Edge:
    return Edge(complex(edges[row, side, 0], edges[row, side, 1]), edges[row, side, 2], edges[row, side, 3])
