"""Whether a sensor's numbers can be metres, along the axes of the frame that they name."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.bernoulli import Density, as_mixture
from hfusion_ros.densities.classes import common_name
from hfusion_ros.densities.shapes import USUAL_SHAPE
from hfusion_ros.detection.targets import Targets
from hfusion_ros.filters.base import Observation
from hfusion_ros.health import Health
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.mount import Mount
from hfusion_ros.pipeline.local.readings import readings
from hfusion_ros.sensing.view import as_complex
from hfusion_ros.settings.schema import SensorSettings

_WAITS = (0.999, 5.0)  # s from one judgement to the next: at first or after a fault, and at most
_KEPT, _FEWEST, _SAMPLED = 60, 20, 500  # scans of a list; detections among them; and readings of a raw scan
_FAR, _BEYOND = 120.0, 3.0  # m; or times the range in its `fov`. Most of what a sensor reads is nearer
_FOLLOWED = 0.3  # objects that its filter believes in, for each detection
_TOO_LARGE = 2.6  # times the usual size of a class: less than feet give
_BROAD, _THIN, _STEEP = 0.7, 0.25, math.radians(50)  # of a sheet of points: m; a share of that; and its slope


class _List(NamedTuple):
    """With no view, which would keep a map that has been replaced."""

    targets: Targets
    points: Array  # in the world
    sensor: complex
    density: Density

    @property
    def ranges(self) -> Array:
        return np.abs(as_complex(self.points) - self.sensor)


class Plausibility:
    """While `is_absurd`, nothing that the sensor says can be used."""

    def __init__(self, name: str, sensor: SensorSettings, mount: Mount, health: Health) -> None:
        self._name, self._mount, self._health = name, mount, health
        self._reach = _BEYOND * sensor.fov.range[1] if sensor.fov.range else _FAR
        self._lists = deque[_List](maxlen=_KEPT)
        self._judged, self._wait = -math.inf, _WAITS[0]
        self.is_absurd = False

    def check_raw(self, scan: Scan) -> None:
        """A lidar's or a depth camera's scan, before its detector has it."""
        if scan.content.count is None and self._is_due(scan.time):
            distance = _usual_distance(readings(scan.content))
            self.is_absurd = distance > max(self._reach, _FAR)
            if self.is_absurd:
                self._note_units(f"half of its readings are beyond {distance:,.0f} m")

    def check_list(self, scan: Scan, observation: Observation, density: Density) -> None:
        """A list of targets, with what the filter has made of it."""
        if not isinstance(scan.content, Targets):
            return
        self._lists.append(_List(scan.content, observation.points, observation.view.pose.place, density))
        if self._is_due(scan.time) and sum(len(one.points) for one in self._lists) >= _FEWEST:
            self.is_absurd = self._are_too_far() or (not scan.returns and self._lie_upright(scan))
            if not self.is_absurd:
                self._check_sizes(scan.content)

    def _is_due(self, time: float) -> bool:
        if time < self._judged + self._wait:
            return False
        self._judged, self._wait = time, min(1.2 * self._wait, _WAITS[1])
        return True

    def _note(self, reason: str, advice: str) -> None:
        self._health.note(reason, advice)
        self._wait = _WAITS[0]

    def _are_too_far(self) -> bool:
        """What is really that far is tracked all the same. In wrong units it leaps about, and is not."""
        if next(one for one in reversed(self._lists) if len(one.points)).ranges.max() < self._reach:
            return False
        ranges = np.concatenate([one.ranges for one in self._lists])
        followed = sum((as_mixture(one.density).weights > 0.5).sum() for one in self._lists) / len(ranges)
        if (distance := float(np.median(ranges))) < self._reach or followed > _FOLLOWED:
            return False
        self._note_units(f"half of its detections are beyond {distance:,.0f} m, and form no paths")
        return True

    def _lie_upright(self, scan: Scan) -> bool:
        """Objects lie in a sheet over the floor. If optical and body axes are confused, that sheet stands up."""
        points = np.concatenate([targets.points for targets, *_ in self._lists])
        points = points[(np.abs(points) < 1e8).all(1)]
        if len(points) < _FEWEST:
            return False
        points = points - points.mean(0)
        variances, axes = np.linalg.eigh(points.T @ points / len(points))
        if variances[1] < _BROAD**2 or variances[0] > _THIN**2 * variances[1]:
            return False
        slope = math.acos(min(abs(self._mount.poses(scan)[0].rotation[2] @ axes[:, 0]), 1.0))
        if slope > _STEEP:
            self._note(
                "wrong frame",
                f"the detections of {self._name} lie in a plane at {math.degrees(slope):.0f} degrees to the floor, so "
                f"their axes are not those of the frame {scan.frame!r}, and it has no vote; give them the frame_id "
                "that they are in, which is an optical frame if z is ahead. With a `pose`, set its `optical` to match",
            )
        return slope > _STEEP

    def _check_sizes(self, latest: Targets) -> None:
        if latest.sizes is None or latest.classes is None or not self._oversized(latest).any():
            return
        lists = [targets for targets, *_ in self._lists if targets.sizes is not None and targets.classes is not None]
        oversized = np.concatenate([self._oversized(targets) for targets in lists])
        if len(oversized) >= _FEWEST and oversized.mean() > 0.5:
            advice = f"most boxes of {self._name} are several times the size of their class, so its units may not be"
            self._note("wrong sizes", f"{advice} metres; convert its sizes and positions to metres")

    @staticmethod
    def _oversized(targets: Targets) -> Array:
        """Of those whose class has a usual size."""
        assert targets.sizes is not None and targets.classes is not None
        shapes = [USUAL_SHAPE.get(common_name(word)) for word in targets.classes]
        pairs = zip(shapes, targets.sizes.max(1).tolist(), strict=True)
        return np.array([size > _TOO_LARGE * max(one.height, one.length) for one, size in pairs if one], bool)

    def _note_units(self, evidence: str) -> None:
        advice = (
            f"the units of {self._name} are not metres, since {evidence}, so it has no vote; convert them to metres"
        )
        self._note("wrong units", f"{advice}. If it does see that far, set its `fov.range` and `noise`")


def _usual_distance(values: Array) -> float:
    """Each value counts once, since drivers have one for no return. A cloud's frame may be the world's."""
    with np.errstate(invalid="ignore"):  # a signalling NaN
        values = values[:: len(values) // _SAMPLED + 1].astype(float)
    if values.ndim > 1 and len(values := values[np.isfinite(values).all(1)]):
        values = np.linalg.norm(values - np.median(values, 0), axis=1)
    values = np.unique(values[np.isfinite(values)])
    return float(np.median(values)) if len(values) >= _FEWEST else 0.0
