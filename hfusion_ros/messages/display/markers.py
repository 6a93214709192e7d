"""rviz markers of the tracks and of what each sensor sees."""

from __future__ import annotations

import colorsys
from collections import deque
from collections.abc import Iterable, Sequence
from statistics import median

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.gaussians import ELLIPSE_95, ellipses_95
from hfusion_ros.fusion.base import Report
from hfusion_ros.messages.common import Fields, header_fields, point_fields, pose_fields
from hfusion_ros.pipeline.centre.fusion_centre import IDS_PER_RUN, Output
from hfusion_ros.prediction.predictor import Forecast
from hfusion_ros.settings.schema import Settings

ARROW, CUBE, SPHERE, CYLINDER, LINE_STRIP, LINE_LIST, CUBE_LIST, SPHERE_LIST, POINTS, TEXT, MESH = range(11)
ADD, DELETE, DELETE_ALL = 0, 2, 3
Colour = tuple[float, float, float, float]
_SEEN, _HIDDEN = (1.0, 1.0, 1.0, 1.0), (1.0, 0.85, 0.0, 1.0)  # a stronger yellow than any sensor's
_FORECAST = 0.35, 0.95, 0.85
USUAL_REACH = 10.0  # m
WORTH_DRAWING = 0.1  # the weight of a forecast's way
_TRAIL_POINTS = 20


def sensor_colour(index: int) -> Colour:
    """Hues a golden angle apart stay distinct for any number of sensors."""
    return (*colorsys.hsv_to_rgb((0.58 + 0.381966 * index) % 1, 0.65, 0.95), 1.0)


def scene_unit(reaches: Iterable[float]) -> float:
    """The size at which to draw an object, from the sensors' ranges."""
    return max(median(list(reaches) or [12.0]) / 30, 0.02)


def reach_of(report: Report) -> float:
    """The range that sets a picture's scale. A lidar or a camera finds people, whether it reaches 4 m or 40."""
    return USUAL_REACH if report.is_raw else report.view.model.field_of_view.ranges[1]


class _Canvas:
    """One MarkerArray. It starts by deleting the last one, so that nothing is left behind."""

    def __init__(self, output: Output, frame: str) -> None:
        self.unit = scene_unit(map(reach_of, output.reports.values()))
        self._header = header_fields(output.time, frame)
        self.markers: list[Fields] = [{"header": self._header, "action": DELETE_ALL, "pose": pose_fields(0, 0)}]

    def add(self, group: str, kind: int, place: Array, size: Sequence[float], colour: Colour, **more: object) -> None:
        self.markers.append({
            "header": self._header,
            "ns": group,
            "id": len(self.markers),
            "type": kind,
            "action": ADD,
            "pose": pose_fields(place[0], place[1], z=1.5 * self.unit if kind == TEXT else 0.0),
            "scale": point_fields(*(self.unit * length for length in size)),
            "color": dict(zip("rgba", colour, strict=True)),
        } | more)  # fmt: skip

    def points(self, group: str, kind: int, points: Array, width: float, colour: Colour) -> None:
        if len(points) >= (1 if kind == SPHERE_LIST else 2):
            # Relative to the pose, because rviz draws in single precision.
            offsets = [point_fields(x, y) for x, y in (points - points[0]).tolist()]
            size = (width, 2.5 * width, 0.0) if kind == ARROW else (width,) * 3
            self.add(group, kind, points[0], [length or 3 * width for length in size], colour, points=offsets)

    def box(self, group: str, place: Array, size: Array, z: float, yaw: float, colour: Colour) -> None:
        """To scale, and see-through, so that what it stands for shows. One of unknown height is a slab."""
        length, width, height = np.nan_to_num(size, nan=0.1 * self.unit) / self.unit
        pose = pose_fields(place[0], place[1], np.nan_to_num(yaw), np.nan_to_num(z))
        self.add(group, CUBE, place, (length, width, height), (*colour[:3], 0.5 * colour[3]), pose=pose)

    def ring(self, group: str, points: Array, width: float, colour: Colour) -> None:
        self.points(group, LINE_STRIP, np.concatenate([points, points[:1]]), width, colour)

    def label(self, group: str, place: Array, text: str, colour: Colour, above: float, height: float = 1.4) -> None:
        """`above` the place on the screen. A word to a line, since rviz2 draws a space a metre wide."""
        place = place + np.array([0.0, above * self.unit])
        self.add(group, TEXT, place, (height,) * 3, colour, text="\n".join(text.split()))


class Markers:
    def __init__(self, settings: Settings) -> None:
        self._frame, self._max_speed = settings.world_frame, settings.motion.max_speed
        self._colours = {name: sensor_colour(index) for index, name in enumerate(settings.sensors)}
        self._trails: dict[int, deque[Array]] = {}

    def tracks(self, output: Output) -> Fields:
        canvas, tracks = _Canvas(output, self._frame), output.tracks
        self._trails = {key: self._trails.get(key, deque(maxlen=_TRAIL_POINTS)) for key in tracks.ids.tolist()}
        ellipses = ellipses_95(tracks.means, tracks.covariances, 16)
        for (key, trail), mean, ellipse, hidden, name, word, _, size, z, yaw in zip(
            self._trails.items(),
            tracks.means,
            ellipses,
            tracks.hidden,
            tracks.identities,
            *tracks.descriptions,
            strict=True,
        ):
            place, colour = mean[:2], _HIDDEN if hidden else _SEEN
            if not trail or np.hypot(*(place - trail[-1])) > 0.5 * canvas.unit:
                trail.append(place)
            if has_box := np.isfinite(size[:2]).all():
                canvas.box("bodies", place, size, z, yaw, colour)
            if not has_box or size[:2].max() < canvas.unit / 2:  # a pedestrian's box is lost in a street
                width, shade = 0.7 if has_box else 1.0, (*colour[:3], 0.7 if hidden else 1.0)
                canvas.add("posts" if has_box else "bodies", CYLINDER, place, (width, width, 2.0), shade)
            canvas.label("ids", place, f"{key % IDS_PER_RUN}{'?' if hidden else ''}", colour, above=1.5)
            if name:
                canvas.label("identities", place, name, colour, above=-1.6, height=1.0)
            elif word.strip():
                canvas.label("classes", place, word, colour, above=-1.6, height=1.0)
            canvas.ring("covariances", ellipse, 0.15 if hidden else 0.08, colour)
            canvas.points("trails", LINE_STRIP, np.array(trail), 0.12, (*colour[:3], 0.5))
            stride = mean[2:] * 5 * canvas.unit / max(self._max_speed, np.hypot(*mean[2:]) / 2)
            if np.hypot(*stride) > 0.6 * canvas.unit:
                canvas.points("velocities", ARROW, np.array([place, place + stride]), 0.15, colour)
        return {"markers": canvas.markers}

    def forecasts(self, output: Output, forecast: Forecast) -> Fields:
        """Each way is as bold as it is likely, and ends in the ellipse of one standard deviation."""
        canvas, weights, means = _Canvas(output, self._frame), forecast.path_weights(), forecast.means
        rows, branches = np.nonzero(weights >= WORTH_DRAWING)
        ellipses = ellipses_95(means[rows, branches, -1], forecast.covariances[rows, branches, -1] / ELLIPSE_95, 16)
        for row, branch, ellipse in zip(rows, branches, ellipses, strict=True):
            weight, path = float(weights[row, branch]), np.vstack([output.tracks.means[row, :2], means[row, branch]])
            canvas.points("ways", LINE_STRIP, path, 0.08 + 0.25 * weight, (*_FORECAST, 0.35 + 0.65 * weight))
            canvas.ring("spreads", ellipse, 0.06, (*_FORECAST, 0.15 + 0.5 * weight))
        return {"markers": canvas.markers}

    def sensors(self, output: Output) -> Fields:
        canvas, tracks = _Canvas(output, self._frame), output.tracks
        supporters = [tracks.supporters(index) for index in range(len(tracks))]
        for name, report in output.reports.items():
            colour = self._colours.setdefault(name, sensor_colour(len(self._colours)))
            place = np.array(report.view.position)
            canvas.add("sensors", CYLINDER, place, (1.5, 1.5, 0.3), colour)
            canvas.label("names", place, name, colour, above=-2.0)
            canvas.ring("fields_of_view", report.view.outline(), 0.1, (*colour[:3], 0.5))
            canvas.points("local_estimates", SPHERE_LIST, report.density.estimates().means[:, :2], 0.6, colour)
            ends = [
                end
                for mean, names in zip(tracks.means, supporters, strict=True)
                if name in names
                for end in (place, mean[:2])
            ]
            canvas.points("support", LINE_LIST, np.array(ends), 0.08, (*colour[:3], 0.25))
        return {"markers": canvas.markers}
