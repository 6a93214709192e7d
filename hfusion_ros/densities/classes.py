"""The common classes of object: the words that detectors have for them, and how they move."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from hfusion_ros import limits


class ClassMotion(NamedTuple):
    acceleration_std: float  # m/s^1.5
    max_speed: float  # m/s
    body_width: float  # m


USUAL_MOTION = {
    "person": ClassMotion(0.7, 2.0, 0.5),
    "bicycle": ClassMotion(1.5, 10.0, 0.7),
    "motorcycle": ClassMotion(3.0, 30.0, 0.9),
    "forklift": ClassMotion(1.2, 5.0, 1.2),
    "car": ClassMotion(3.0, 30.0, 1.8),
    "truck": ClassMotion(2.0, 25.0, 2.5),
    "bus": ClassMotion(2.0, 25.0, 2.5),
}
_SYNONYMS = {
    "pedestrian": "person",
    "people": "person",
    "human": "person",
    "cyclist": "bicycle",
    "bike": "bicycle",
    "motorbike": "motorcycle",
    "vehicle": "car",
    "van": "car",
    "lorry": "truck",
    "trailer": "truck",
}
_FAMILIES = {"bicycle": "person", "motorcycle": "person", "truck": "car", "bus": "car"}  # a rider is a person too
# The classes of COCO, which most detectors of images know, that do not move by themselves.
_INANIMATE = """
    trafficlight firehydrant stopsign parkingmeter bench backpack umbrella handbag tie suitcase frisbee skis snowboard
    sportsball kite baseballbat baseballglove skateboard surfboard tennisracket bottle wineglass cup fork knife spoon
    bowl banana apple sandwich orange broccoli carrot hotdog pizza donut cake chair couch sofa pottedplant bed
    diningtable toilet tv tvmonitor laptop mouse remote keyboard cellphone microwave oven toaster sink refrigerator
    book clock vase scissors teddybear hairdrier toothbrush
"""


@lru_cache(limits.CLASSES)
def is_inanimate(word: str) -> bool:
    return common_name(word).replace(" ", "").replace("_", "") in _INANIMATE.split()


def family_name(word: str) -> str:
    """One name for the classes that detectors take for each other."""
    return _FAMILIES.get(name := common_name(word), name)


def common_name(word: str) -> str:
    """One name for the words of different detectors, such as `Pedestrian` and `person`."""
    word = word.strip().casefold()
    return _SYNONYMS.get(word, word)
