"""Image boxes: find the camera's lens and how it stands over the ground, and put each box there."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.shapes import shapes_of
from hfusion_ros.detection.camera.boxes import ImageBoxes, Picture, edges_of
from hfusion_ros.detection.camera.field import field_of
from hfusion_ros.detection.camera.framing import framed
from hfusion_ros.detection.camera.screening import Screen
from hfusion_ros.errors import Refusal
from hfusion_ros.filters.base import Observation
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.detectors.base import Detector, DetectorOutput, Placement, Setup
from hfusion_ros.sensing.camera.columns import EDGES, HEIGHT
from hfusion_ros.sensing.camera.edges import Camera, road_axis
from hfusion_ros.sensing.camera.fitting import fit_boxes
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.sensing.pose import OPTICAL_TO_BODY, Pose
from hfusion_ros.sensing.rotations import from_euler

_SLOPE_STDS = math.radians(0.5), math.radians(1.5)  # for a fixed camera, and for one that tf may move
_LOWEST = 0.05  # m above the ground
_SAME_ATTITUDE, _SAME_HEIGHT = 0.03, 0.1  # rad, and a share, within which a field of view is kept


class CameraDetector(Detector):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._screen = Screen(setup.health, bool(setup.sensor.classes))
        self._field: tuple[Lens, Array, float, FieldOfView] | None = None  # and what it was made for

    def detect(self, scan: Scan, data: ImageBoxes, placement: Placement) -> DetectorOutput:
        keys, base, view = self.setup.sensor.camera, self.setup.mount.base(scan), placement.view
        lens, picture = framed(self.setup.optics.lens(scan.frame), keys.resized, keys.letterbox)
        attitude, height = self._stance(placement.sensor, base)
        view, columns = view.with_field(self._field_of(lens, attitude, height, picture)), {HEIGHT: np.array([height])}
        boxes = self._screen.usable(data, lens.size)
        if not boxes.count:
            return DetectorOutput(Observation(view, np.empty((0, 2)), None), view.pose, columns=columns)

        edges, camera = edges_of(boxes.corners, lens, attitude, picture), Camera(height, _SLOPE_STDS[base is not None])
        fits = fit_boxes(edges, shapes_of(boxes.classes), np.ones(len(edges)), camera, road_axis(0) * bool(base))
        self._screen.watch_proportions(fits.plausibility)
        if not keys.resized:
            self._screen.watch_extent(boxes.corners, lens.size)
        points, noise = view.pose.carry_gaussians(fits.means[:, :2], fits.covariances[:, :2, :2])
        named = {EDGES: edges, **boxes.named}
        told = Attributes.blank(len(edges))._replace(classes=boxes.classes, scores=boxes.scores, columns=named)
        return DetectorOutput(Observation(view, points, noise, told), view.pose, columns=columns)

    def _stance(self, sensor: Pose, base: Pose | None) -> tuple[Array, float]:
        """The turn from its optical frame to the level one, and its height."""
        sensor = self.setup.mount.over_ground(sensor, base)
        if (height := self.setup.sensor.camera.height or float(sensor.translation[2])) < _LOWEST:
            advice = f"by its pose the camera is {height:.2f} m above the ground, so boxes have no range"
            raise Refusal("camera on the ground", f"{advice}; correct its z, or set its `camera.height`")
        return from_euler(0.0, 0.0, -sensor.heading) @ sensor.rotation @ OPTICAL_TO_BODY.T, height

    def _field_of(self, lens: Lens, attitude: Array, height: float, picture: Picture) -> FieldOfView:
        """By the lens, with whatever the fleet file gives in its place."""
        if self._field:
            old_lens, old_attitude, old_height, field = self._field
            is_alike = np.abs(attitude - old_attitude).max() < _SAME_ATTITUDE
            if lens == old_lens and is_alike and abs(height / old_height - 1) < _SAME_HEIGHT:
                return field
        given, own = self.setup.sensor.fov, field_of(lens, attitude, height, picture)
        field = given.model(own) if given.polygon else replace(given.model(own), polygon=own.polygon)
        self._field = lens, attitude, height, field
        return field
