"""What the default rule keeps of one camera, and the scan of boxes that follows from it."""

from __future__ import annotations

import cmath
import math

import numpy as np

from hfusion_ros.arrays import TINY, Floats
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.shapes import shapes_of
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.attributes import boxes
from hfusion_ros.fusion.evidence.cameras.biases import biases_of
from hfusion_ros.fusion.evidence.cameras.horizon import Horizon
from hfusion_ros.fusion.evidence.cameras.noise import EdgeNoise
from hfusion_ros.fusion.evidence.cameras.pairing import BoxScan, Frame
from hfusion_ros.fusion.evidence.cameras.tilt import LEVEL_FLOOR, Tilt
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.sensing.camera.columns import edges_in, height_in
from hfusion_ros.sensing.camera.edges import Camera, road_axis, turned_edges
from hfusion_ros.sensing.camera.fitting import fit_boxes
from hfusion_ros.sensing.rotations import from_euler


class CameraModel:
    def __init__(self, number: int, learns_tilt: bool = True) -> None:
        self.noise, self.tilt, self._horizon = EdgeNoise(), Tilt(number), Horizon()
        self._learns_tilt = learns_tilt
        self._latest: tuple[BoxScan, Floats] | None = None  # with its edges as they were sent

    def scan(self, report: Report, on_a_robot: bool, found: Measurements, prior: Prior) -> BoxScan | None:
        """None if the edges of its boxes have not come, so that their places must do."""
        height, sent, view, self._latest = height_in(report.columns), edges_in(found.attributes), report.view, None
        if height is None or sent is None or not found.attributes:
            return None
        (lift, roll, pitch), ground = self.tilt.correction.tolist(), self._horizon.gradient
        slope_std = self._horizon.slope_std if on_a_robot else math.hypot(LEVEL_FLOOR, self.tilt.stds[2])
        camera = Camera(max(height + lift, height / 2), slope_std, *self.noise.stds.tolist())
        edges = turned_edges(sent, from_euler(roll - ground.imag, pitch + ground.real, view.heading))
        shapes, axis = shapes_of(found.attributes.classes), road_axis(view.heading) * on_a_robot
        noise = np.sqrt(found.scores.noise) if found.scores else np.ones(len(edges))
        fits, known = fit_boxes(edges, shapes, noise, camera, axis), boxes.of_tracks(prior.tracks)
        frame = Frame(report.time, view.pose.place, cmath.rect(1, -view.heading), view.model.field_of_view.area, axis)
        found = found._replace(credibility=found.credibility * fits.plausibility)
        others = biases_of(prior.tracks), boxes.sizes(known), known["axis"] / (np.abs(known["axis"]) + TINY)
        scan = BoxScan(camera, frame, found, edges, shapes, noise, fits, prior, *others)
        self._latest = scan, sent
        return scan

    def learn(self, association: Association, on_a_robot: bool) -> None:
        """From the latest scan, before the tracks have taken it in."""
        if self._latest:
            scan, sent = self._latest
            self.noise.learn(scan, association)
            if on_a_robot:
                self._horizon.learn(scan, association)
            if self._learns_tilt:
                self.tilt.learn(scan, sent, association, on_a_robot)
