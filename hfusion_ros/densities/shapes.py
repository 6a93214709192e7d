"""The usual shape of each common class, by which a camera judges how far away an object is."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array, Floats
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.classes import common_name


class Shape(NamedTuple):
    """Of something upright, in metres. Its footprint is round if it is as wide as it is long."""

    height: float
    height_std: float
    length: float
    width: float
    foot: float  # these two are the shares of its width that it has at the ground and at the top
    top: float
    odd: float  # the share of the class that is of quite another size, as children are


PERSON = Shape(1.7, 0.1, 0.52, 0.52, 0.55, 0.2, 0.05)
USUAL_SHAPE = {
    "person": PERSON,
    "bicycle": Shape(1.3, 0.3, 1.75, 0.6, 0.9, 0.4, 0.02),  # some detectors take in the rider
    "motorcycle": Shape(1.35, 0.25, 2.1, 0.8, 0.9, 0.4, 0.02),
    "forklift": Shape(2.2, 0.25, 2.8, 1.2, 1.0, 0.6, 0.05),
    "car": Shape(1.53, 0.13, 4.0, 1.68, 1.0, 0.8, 0.05),
    "truck": Shape(2.9, 0.6, 7.0, 2.3, 1.0, 1.0, 0.02),
    "bus": Shape(3.2, 0.3, 11.5, 2.55, 1.0, 1.0, 0.05),
    "dog": Shape(0.55, 0.2, 0.8, 0.3, 0.8, 0.8, 0.02),
    "cat": Shape(0.3, 0.07, 0.5, 0.2, 0.8, 0.8, 0.02),
}
_UNKNOWN = PERSON._replace(odd=0.5)  # most detectors that name no class, or only number it, look for people


@lru_cache(limits.CLASSES)
def shape_of(word: str) -> Shape:
    return USUAL_SHAPE.get(common_name(word), _UNKNOWN)


def shapes_of(words: Array) -> Floats:
    """(n, 7), for `shape_at`."""
    return np.array([shape_of(word) for word in words.tolist()]).reshape(-1, len(Shape._fields))


@inlined
def shape_at(shapes: Floats, row: int) -> Shape:
    height, height_std, length, width = shapes[row, 0], shapes[row, 1], shapes[row, 2], shapes[row, 3]
    return Shape(height, height_std, length, width, shapes[row, 4], shapes[row, 5], shapes[row, 6])
