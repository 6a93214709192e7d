"""What is kept of a body between clouds."""

from __future__ import annotations

import cmath
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.boxes import BOX, LARGE, Box, box_in
from hfusion_ros.detection.cloud.bodies import Bodies
from hfusion_ros.detection.cloud.range_image import RangeImage
from hfusion_ros.detection.cloud.voxels import Voxels

MARKS = 8
WALKING, RUNNING = 0.6, 3.0  # m/s
_VEHICLE = 2.4  # m of length
_COASTING = 0.3  # s for which something that has all but stopped is taken to go on
TRACKLET = np.dtype([
    ("number", np.int64),
    ("box", BOX),  # this and all below in the odometry frame
    ("velocity", complex),
    ("height", float),
    ("count", float),  # of its voxels, when all of it shows
    ("seen", float),
    ("sightings", np.int64),
    ("age", float),
    ("glued", float),  # s for which nothing but its past has told it from a neighbour
    ("alone", float),  # s for which it has walked with no other near
    ("origin", complex),  # where its present way began
    ("marks", complex, MARKS),  # returns on it there
    ("marks z", float, MARKS),
    ("furthest", float),  # m from the origin
    ("advanced", float),  # when it got that far
    ("steps", float),  # of progress, each borne out by free space
    ("new", float),  # looks in a row in which it has been in space that was free
    ("come", float),  # looks at which it was like a person in such space, less some for each other
    ("distinct", float),  # when it last was
    ("range", float),  # the greatest that it has had
    ("vacant", np.int64),  # clouds in a row that have seen through its marks
    ("moving", bool),  # it is reported
    ("mover", bool),  # it has gone far enough to be believed when it stops
])  # fmt: skip
Rows = Annotated[Array, TRACKLET]
Tracklet = Annotated[Any, TRACKLET]


class Sighting(NamedTuple):
    """One cloud."""

    time: float
    elapsed: float  # s since the last
    pose: PlanarPose  # the sensor's, in the odometry frame
    is_steady: bool  # the sensor has not moved since the last
    image: RangeImage
    voxels: Voxels
    bodies: Bodies


@inlined
def is_vehicle(tracklet: Tracklet) -> bool:
    """Whether it is too long or too fast to be a row of people."""
    length = tracklet["box"]["length"]
    return length > _VEHICLE or (length > LARGE and abs(tracklet["velocity"]) > RUNNING)


@inlined
def may_stand(tracklet: Tracklet) -> bool:
    return tracklet["mover"] and abs(tracklet["velocity"]) < WALKING


@inlined
def predicted(tracklet: Tracklet, time: float, pose: PlanarPose) -> Box:
    """In the frame of a sensor at that pose."""
    (centre, axis, length, width), back = box_in(tracklet["box"]), cmath.rect(1, -pose.yaw)
    unseen = time - tracklet["seen"]
    centre += 0j if unseen > _COASTING and may_stand(tracklet) else tracklet["velocity"] * unseen
    return Box((centre - pose.place) * back, axis * back, length, width)
