"""What the default rule keeps of one camera, and the scan of boxes that follows from it."""

from __future__ import annotations

import cmath
import math

import numpy as np

from hfusion_ros.arrays import TINY, Complexes, Floats
from hfusion_ros.copies import changed
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.bernoulli import MultiBernoulli, as_multi_bernoulli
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
from hfusion_ros.sensing.view import as_complex, as_points


class CameraModel:
    def __init__(self, number: int, learns_tilt: bool = True) -> None:
        self.noise, self.tilt, self._horizon = EdgeNoise(), Tilt(), Horizon()
        self._number, self._learns_tilt = number, learns_tilt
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
        fits = fit_boxes(edges, shapes, noise, camera, axis)
        back, area = cmath.rect(1, -view.heading), view.model.field_of_view.area
        scale_std = self.tilt.scale_std * self._learns_tilt
        frame = Frame(self._number, report.time, view.pose.place, back, area, axis, scale_std)
        found = found._replace(credibility=found.credibility * fits.plausibility)
        scan = BoxScan(camera, frame, found, edges, shapes, noise, fits, prior, biases_of(prior.tracks), *_boxes(prior))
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

    def levelled(self, sent: Report) -> Report:
        """Its latest report as it would have been with the right tilt, for the search of its place and yaw."""
        if not (self._latest and self.tilt.is_corrected):
            return sent
        (scan, _), density = self._latest, as_multi_bernoulli(sent.density)
        shifts = as_complex(scan.fits.means) + scan.frame.centre - as_complex(scan.measurements.points)
        means, covariances = density.moments()
        means, turn = means.copy(), scan.frame.back * cmath.rect(1, sent.view.heading)
        means[density.rows_of(scan.measurements.labels), :2] += as_points(turn * shifts)
        return changed(sent, density=MultiBernoulli.of_gaussians(density.labels, density.existence, means, covariances))


def _boxes(prior: Prior) -> tuple[Floats, Complexes]:
    """The sizes and axes that other sensors have given the tracks."""
    if not boxes.has_boxes(prior.tracks):
        return np.full((len(prior.rows), 4), np.nan), np.zeros(len(prior.rows), complex)
    known = boxes.of_tracks(prior.tracks)
    return boxes.sizes(known), known["axis"] / (np.abs(known["axis"]) + TINY)
