"""A camera and its detector: the box round whatever it sees of each person."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.detection.camera.boxes import ImageBoxes
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.sensing.pose import OPTICAL_TO_BODY, Pose

WIDE_LENS = Lens((1280, 720), (620.0, 620.0), (640.0, 360.0), "plumb_bob", (-0.2, 0.04, 0.0, 0.0, 0.0))
_OUTLINE = np.array([(0.0, 0.12), (0.45, 0.24), (0.8, 0.22), (0.87, 0.1), (1.0, 0.08)])  # share of the height; radius
_RING = np.exp(2j * np.pi * np.arange(12) / 12)
_LEVELS = np.linspace(0, 1, 12)
_NOISE = 0.025  # of a box's height, on each edge
_SMALLEST = 10.0  # pixels
_LEAST_SHOWN = 0.2  # of a box, that must be in the image
_FALSE_BOXES = 0.2  # in an image


class People(NamedTuple):
    places: Array  # (n,) complex
    heights: Array
    hidden: Array  # the share of each one's height, from the feet up


def outlines(lens: Lens, pose: Pose, people: People) -> Array:
    """(n, 4): the exact boxes, cut to the image; NaN for those who are not in it. `pose` has its x axis ahead."""
    levels = people.hidden[:, None] + (1 - people.hidden[:, None]) * _LEVELS
    around = people.places[:, None, None] + np.interp(levels, *_OUTLINE.T)[..., None] * _RING
    heights = np.broadcast_to((levels * people.heights[:, None])[..., None], around.shape)
    points = np.stack([around.real, around.imag, heights], -1).reshape(len(levels), _LEVELS.size * _RING.size, 3)
    pixels = lens.pixels((points - pose.translation) @ pose.rotation @ OPTICAL_TO_BODY.T)
    u, v = pixels.real, pixels.imag
    whole = np.column_stack([np.fmin.reduce(u, 1), np.fmin.reduce(v, 1), np.fmax.reduce(u, 1), np.fmax.reduce(v, 1)])
    cut = whole.clip(0, (*lens.size, *lens.size))
    sizes, full = cut[:, 2:] - cut[:, :2], whole[:, 2:] - whole[:, :2]
    cut[~((sizes.min(1) > _SMALLEST) & (sizes.prod(1) > _LEAST_SHOWN * full.prod(1)))] = np.nan
    return cut


def detected(lens: Lens, pose: Pose, people: People, chances: Array | float, random: np.random.Generator) -> ImageBoxes:
    """With misses, noise, and false boxes of low scores. Those who are partly hidden score less."""
    exact = outlines(lens, pose, people)
    found = np.isfinite(exact[:, 0]) & (random.random(len(exact)) < chances)
    corners = exact[found] + random.normal(0, _NOISE, exact[found].shape) * np.diff(exact[found, 1::2])
    corners = np.where(np.isin(exact[found], (0, *lens.size)), exact[found], corners)
    scores = random.normal(0.88 - 0.4 * people.hidden[found], 0.05)
    count = random.poisson(_FALSE_BOXES)
    starts, sizes = random.random((count, 2)) * lens.size, random.uniform(0.05, 0.3, (count, 1)) * lens.size[1]
    corners = np.vstack([corners, np.hstack([starts, starts + sizes * (0.4, 1)])]).clip(0, (*lens.size, *lens.size))
    scores = np.append(scores, random.uniform(0.25, 0.6, count)).clip(0.25, 0.99)
    kept = random.permutation(np.flatnonzero((corners[:, 2:] > corners[:, :2]).all(1)))
    return ImageBoxes(corners[kept], np.full(len(kept), "person", object), scores[kept])


def usual_pitch(height: float) -> float:
    """With which a camera at this height has the waist of someone 5 m away in the middle of its image."""
    return math.atan2(height - 1.0, 5.0)
