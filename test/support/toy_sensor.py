"""A kind of sensor that the package knows nothing of, added as docs/architecture.md says.

It hangs from the ceiling, and gives each object's bearing, its angle below the horizon, and its colour. Its messages
are Polygons, whose corners hold those three. Run as a program, this is a filter node that takes it.
"""

import sys
from dataclasses import dataclass

import numpy as np

from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.detection.data import SensorData
from hfusion_ros.filters.base import Observation
from hfusion_ros.fusion.evidence.attributes.base import Attribute
from hfusion_ros.messages.scans.objects import scan_of
from hfusion_ros.pipeline.local.detectors.base import Detector, DetectorOutput
from hfusion_ros.sensing.measurement import Expected, locate
from hfusion_ros.sensing.view import as_points

TYPE, STD, HEIGHT = "geometry_msgs/msg/PolygonStamped", 0.01, 2.0


@dataclass
class Angles(SensorData):
    angles: np.ndarray
    colours: np.ndarray


def read_angles(message):
    rows = np.array([(corner.x, corner.y, corner.z) for corner in message.polygon.points]).reshape(-1, 3)
    return scan_of(message.header, Angles(rows[:, :2], rows[:, 2].astype(np.int32)))


class AngleModel:
    def expect(self, view, states):
        offsets, jacobians = view.offsets(states), np.zeros((len(states), 2, 4))
        ranges = np.abs(offsets)
        jacobians[:, 0, :2] = as_points(1j * offsets / ranges**2)
        jacobians[:, 1, :2] = as_points(-offsets / ranges * view.height / (ranges**2 + view.height**2))
        values = np.column_stack([np.angle(view.local(states)), np.arctan2(view.height, ranges)])
        return Expected(values, jacobians, np.tile(STD**2 * np.eye(2), (len(states), 1, 1)))


class AngleDetector(Detector):
    def detect(self, scan, data, placement):
        view = placement.view
        guesses = as_points(view.pose.carry(3 * np.exp(1j * data.angles[:, 0])))
        points, noise = locate(AngleModel(), view, data.angles, guesses)
        attributes = Attributes.blank(len(points))._replace(columns={"colour": data.colours})
        return DetectorOutput(Observation(view, points, noise, attributes), view.pose)


class Colours(Attribute):
    """An object keeps its colour. 0 is unknown."""

    def __init__(self, motion):
        pass

    def likelihoods(self, pairs, prior, given):
        if "colour" not in given.columns:
            return 1.0
        own, seen = prior.tracks.attribute("colour", np.int32)[pairs.rows], given.columns["colour"][pairs.columns]
        return np.where((own == seen) | (own == 0), 1.0, 1e-4)

    def update(self, table, observed):
        if "colour" in observed.attributes.columns:
            table.attribute("colour", np.int32)[observed.rows] = observed.attributes.columns["colour"]


def fields(header, places, colours, random):
    places = np.array(places, complex)
    angles = random.normal([np.angle(places), np.arctan2(HEIGHT, np.abs(places))], STD)
    rows = np.column_stack([*angles, colours]).tolist()
    return {"header": header, "polygon": {"points": [dict(zip("xyz", row, strict=True)) for row in rows]}}


if __name__ == "__main__":
    from hfusion_ros.messages.scans.reading import READERS
    from hfusion_ros.nodes.local_filter import main
    from hfusion_ros.pipeline.local.front_end import DETECTORS

    READERS[TYPE], DETECTORS[Angles] = read_angles, AngleDetector
    sys.exit(main())
