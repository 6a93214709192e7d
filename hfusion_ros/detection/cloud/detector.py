"""The steps from a cloud's returns to the things that move in it."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Floats, Integers
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.boxes import LARGE, THINNEST
from hfusion_ros.detection.cloud.bodies import Bodies, find_bodies
from hfusion_ros.detection.cloud.floor import Floor
from hfusion_ros.detection.cloud.ground import find_patches, level
from hfusion_ros.detection.cloud.keyframes import IGNORED, STRAY, Keyframes, Verdicts
from hfusion_ros.detection.cloud.outline import clear_of, outline, still
from hfusion_ros.detection.cloud.own_body import FOLLOWER_RANGE, OWN_REACH, remove_own, suspects
from hfusion_ros.detection.cloud.parts import find_foreground
from hfusion_ros.detection.cloud.range_image import RangeImage, range_image
from hfusion_ros.detection.cloud.returns import Returns
from hfusion_ros.detection.cloud.sight import furthest_returns
from hfusion_ros.detection.cloud.strays import mark_strays, without_flying_pixels
from hfusion_ros.detection.cloud.tracklets.following import Tracklets
from hfusion_ros.detection.cloud.tracklets.state import Rows, Sighting
from hfusion_ros.detection.cloud.voxels import REACH, VoxelGrid, Voxels
from hfusion_ros.detection.lidar.localisation import Located, ScanLocaliser, Told
from hfusion_ros.detection.lidar.matching import NO_SURFACES, Surfaces, sample_surfaces
from hfusion_ros.detection.lidar.own_body import OwnBody
from hfusion_ros.detection.lidar.sweep import lay_out
from hfusion_ros.detection.objects import OBJECT, Objects
from hfusion_ros.sensing.pose import IDENTITY


class Kind(NamedTuple):
    reach: float  # m within which objects are looked for
    blur: float  # as in a Grain


LIDAR, DEPTH_CAMERA = Kind(REACH, 0.0), Kind(9.0, 0.004)


class Found(NamedTuple):
    objects: Objects
    on_map: PlanarPose | None  # the sensor's pose, if its clouds match the map
    image: RangeImage
    furthest: Floats  # m of its returns, by bearing
    height: float  # m of the sensor over the floor
    voxels: Voxels


class CloudDetector:
    def __init__(self, localiser: ScanLocaliser, kind: Kind) -> None:
        self.floor = Floor()
        self._localiser, self._kind, self._grid, self._body = localiser, kind, VoxelGrid(), OwnBody(OWN_REACH)
        self._keyframes, self._tracklets = Keyframes(), Tracklets()
        self._time = -math.inf

    def detect(self, time: float, returns: Returns, told: Told, told_height: float) -> Found:
        """`told_height` is the sensor's over the floor, by its pose."""
        (reach, blur), odometry = self._kind, self._localiser.odometry
        returns = without_flying_pixels(returns, blur) if blur else returns
        patches = find_patches(returns, self.floor.expected(told_height))
        plane = self.floor.follow(time, patches.lows(), told_height)
        heights = level(returns, patches, plane, blur)
        image, stacks = range_image(returns, heights, blur), self._grid.thin(returns, heights, reach)
        surfaces, (on_map, _, is_misplaced) = self._locate(time, outline(returns, heights, reach, blur), told)

        pose, voxels = odometry.pose, stacks.voxels
        verdicts = self._keyframes.judge(time, odometry.travelled, pose, stacks, self._tracklets.movers())
        own = remove_own(self._body, voxels, verdicts)
        mark_strays(image, voxels, verdicts)
        foreground = find_foreground(stacks, verdicts)
        bodies = find_bodies(stacks, verdicts, foreground, self._tracklets.expected(time, pose), image.beam)
        sighting = Sighting(time, time - self._time, pose, odometry.motion == UNMOVED, image, voxels, bodies)
        tracklets, self._time = self._tracklets.follow(sighting), time

        self._body.learn(np.append(own, suspects(bodies, tracklets, voxels)), told.motion)
        if self._keyframes.is_due(time):
            self._keyframes.add(time, odometry.travelled, pose, image, stacks, _owners(verdicts, bodies, tracklets))
            odometry.learn(still(surfaces, bodies, voxels), NO_SURFACES)
        objects, furthest = _objects(pose, bodies, tracklets), furthest_returns(returns, heights, reach)
        if is_misplaced:  # so it reports nothing, and has no vote
            objects, furthest = objects[:0], 0 * furthest
        return Found(objects, on_map, image, furthest, plane.height, voxels)

    def _locate(self, time: float, scan: Beams, told: Told) -> tuple[Surfaces, Located]:
        sweep, guess = lay_out(scan, IDENTITY, UNMOVED), self._localiser.odometry.pose.then(told.motion)
        surfaces = clear_of(sample_surfaces(sweep.segments).surfaces, self._tracklets.expected(time, guess))
        located = self._localiser.locate(time, surfaces, NO_SURFACES, sweep.profile(), told)
        if located.is_lost:
            self._keyframes, self._tracklets = Keyframes(), Tracklets()
        return surfaces, located


@compiled
def _owners(verdicts: Verdicts, bodies: Bodies, tracklets: Rows) -> Integers:
    """The number of each voxel's tracklet, if that may yet prove to move."""
    (records, starts, members), owners = bodies, np.empty(len(verdicts), int)
    for row, verdict in enumerate(verdicts):
        owners[row] = IGNORED if verdict == STRAY else NOWHERE
    for row, tracklet in enumerate(tracklets):
        if records[row]["length"] < 2 * LARGE or tracklet["steps"] or tracklet["moving"]:
            for member in range(starts[row], starts[row + 1]):
                owners[members[member]] = tracklet["number"]
    return owners


@compiled
def _objects(pose: PlanarPose, bodies: Bodies, tracklets: Rows) -> Objects:
    objects, count, back, records = np.empty(len(tracklets), OBJECT), 0, cmath.rect(1, -pose.yaw), bodies.records
    for row, tracklet in enumerate(tracklets):
        if tracklet["moving"] and tracklet["range"] > FOLLOWER_RANGE:
            found, box, count = objects[count], tracklet["box"], count + 1
            found["axis"], found["velocity"] = box["axis"] * back, tracklet["velocity"] * back
            found["centre"] = (box["centre"] - pose.place) * back - found["velocity"] * records[row]["delay"]
            found["size"][0], found["size"][1] = max(box["length"], THINNEST), max(box["width"], THINNEST)
            found["size"][2] = tracklet["height"]
            found["z"] = records[row]["ground"] + tracklet["height"] / 2
    return objects[:count]
