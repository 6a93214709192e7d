"""A camera's height, roll and pitch from its boxes alone, with no first guess."""

from __future__ import annotations

import math
from itertools import islice, product

import numpy as np

from hfusion_ros.arrays import Array, Floats
from hfusion_ros.bags.reading import Recording, absolute
from hfusion_ros.densities.shapes import shapes_of
from hfusion_ros.detection.camera.boxes import ImageBoxes, edges_of
from hfusion_ros.detection.camera.framing import framed
from hfusion_ros.detection.camera.screening import Screen
from hfusion_ros.drafting.survey import readable_scans
from hfusion_ros.errors import InputError
from hfusion_ros.health import Health
from hfusion_ros.messages.inputs import lens_inputs
from hfusion_ros.pipeline.local.optics import Optics
from hfusion_ros.sensing.camera.adjustment import Scene, Sightings, adjusted
from hfusion_ros.sensing.camera.edges import CUT, Camera, turned_edges
from hfusion_ros.sensing.camera.fitting import Fits, fit_boxes
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.sensing.pose import OPTICAL_TO_BODY, Pose
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.settings.schema import SensorSettings

_MOST_SCANS, _MOST_BOXES, _FEWEST_BOXES = 5000, 600, 20
_PITCHES, _HEIGHTS = np.radians(np.arange(-15, 90, 5)), np.geomspace(0.3, 20, 24)
_SEARCHED = 5  # one box in so many
_FALSE_BOXES = 0.01  # the least odds that a box counts with
_SLOPE_STD = math.radians(1.5)  # in the search, for the coarseness of its grid
_PRIOR = np.array([1e-6, 1e-6, 3.0, math.radians(3), math.radians(20), 1e-6]) ** 2  # few cameras are rolled
_WEIGHT = 0.1  # of a box: many are of the same few people


def levelled(recording: Recording, sensor: SensorSettings) -> Pose:
    """Over the origin, and with a yaw of 0. Raises InputError with the cause. Its `pose` may say that it is rolled."""
    roll = math.radians(sensor.pose.roll_deg)
    edges, shapes = _boxes(recording, sensor, from_euler(roll, 0.0, 0.0))

    def fitted(pitch: float, height: float, rows: slice = slice(None)) -> Fits:
        turned = turned_edges(edges[rows], from_euler(0.0, pitch, 0.0))
        return fit_boxes(turned, shapes[rows], np.ones(len(turned)), Camera(height, _SLOPE_STD), 0j)

    def merit(stance: tuple[float, float]) -> float:
        chances = fitted(*stance, slice(None, None, _SEARCHED)).plausibility
        return float(np.log(chances / (1.001 - chances) + _FALSE_BOXES).mean())

    pitch, height = max(product(_PITCHES.tolist(), _HEIGHTS.tolist()), key=merit)
    means, each = fitted(pitch, height).means.view(complex), np.arange(len(edges))
    scene = Scene([Pose(from_euler(0.0, pitch, 0.0), np.array([0.0, 0.0, height]))], *means.T)
    seen = Sightings(edges, shapes, 0 * each, each, each, 0j * each)
    (pose,), _ = adjusted(seen, scene, [Camera(height, 0.0)], _WEIGHT, _PRIOR)
    return Pose(from_euler(0.0, 0.0, -pose.heading) @ pose.rotation @ from_euler(roll, 0.0, 0.0), pose.translation)


def _boxes(recording: Recording, sensor: SensorSettings, rolled: Array) -> tuple[Floats, Floats]:
    """The edges and shapes of some that are whole, and among the surer half."""
    scans = list(islice(readable_scans(recording, absolute(sensor.topic), sensor), _MOST_SCANS))
    lens = lens_of(recording, sensor, scans[0].frame if scans else "")
    lens, picture = framed(lens, sensor.camera.resized, sensor.camera.letterbox)
    screen, contents = Screen(Health(), bool(sensor.classes)), (scan.content for scan in scans)
    parts = [screen.usable(boxes, lens.size) for boxes in contents if isinstance(boxes, ImageBoxes)]
    boxes = ImageBoxes.of_all(parts)
    edges = edges_of(boxes.corners, lens, rolled @ OPTICAL_TO_BODY.T, picture, at_once=False)
    scores = np.nan_to_num(boxes.scores)
    rows = np.flatnonzero((edges[..., 3] < CUT).all(1) & (scores >= np.median(scores if len(scores) else 0.0)))
    if len(rows) < _FEWEST_BOXES:
        raise InputError(f"it has only {len(rows)} boxes that are wholly in its image")
    rows = rows[:: math.ceil(len(rows) / _MOST_BOXES)]
    return edges[rows], shapes_of(boxes.classes[rows])


def lens_of(recording: Recording, sensor: SensorSettings, frame: str) -> Lens:
    optics = Optics(sensor)
    for entry in lens_inputs(optics):
        for time, _, type_name, content in recording.messages([absolute(entry.topic)]):
            if entry.accepts(type_name):
                entry.deliver(content, type_name, time)
            if optics.info(frame):
                break
    return optics.lens(frame)
