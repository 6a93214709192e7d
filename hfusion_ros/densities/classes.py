"""The common classes of object: the words that detectors have for them, and how they move."""

from __future__ import annotations

from typing import NamedTuple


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


def common_name(word: str) -> str:
    """One name for the words of different detectors, such as `Pedestrian` and `person`."""
    word = word.strip().casefold()
    return _SYNONYMS.get(word, word)
