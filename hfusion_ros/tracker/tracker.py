"""`Tracker`: a fleet file's filters and fusion, fed with arrays."""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hfusion_ros.checks import checked_number, checked_points, checked_time
from hfusion_ros.copies import changed
from hfusion_ros.detection.data import SensorData
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.fusion.links import Link
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.inputs import Scan, Transform
from hfusion_ros.pipeline.local.local_tracker import Filtered
from hfusion_ros.pipeline.whole import WholePipeline
from hfusion_ros.prediction.predictor import Forecast
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.settings.loading import load_settings
from hfusion_ros.settings.schema import SensorSettings, Settings
from hfusion_ros.tracker.inputs import beams_of, cloud_of, recognised, targets_of
from hfusion_ros.tracker.summary import SensorSummary, summarise

_EPOCH = 1e6  # s added to every time, since the pipeline takes a stamp of 0 for none. Any rate has an output there
_MOST_LINKS = 100_000  # that wait to be taken
_TWO_TURNS = 2 * math.tau  # rad: a larger yaw is most likely in degrees


class Tracker:
    """Hand it poses and scans in order of time, and ask for the tracks whenever you like."""

    def __init__(self, settings: Settings) -> None:
        """Use `from_file`."""
        sensors = {
            name: replace(sensor, frame=_frame(name), optical=False, tf_namespace=None, embeddings=None)
            for name, sensor in settings.sensors.items()
        }
        self._pipeline = WholePipeline(replace(settings, sensors=sensors))
        self._numbers = {name: number for number, name in enumerate(sensors)}
        self._poses: dict[str, Transform] = {}  # the latest of each sensor
        self._scanned = dict.fromkeys(sensors, -math.inf)
        self._output: Output | None = None
        self._outlook, self._asked = self._pipeline.outlook, set[str]()
        self._links = deque[Link](maxlen=_MOST_LINKS)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], overrides: Iterable[str] = ()) -> Tracker:
        """`overrides` are KEY=VALUE, as for `--set`."""
        return cls(load_settings(Path(path), [overrides] if isinstance(overrides, str) else overrides))

    def set_map(self, grid: Grid) -> None:
        """The obstacles, in the world frame, from now on."""
        if not isinstance(grid, Grid):
            raise InputError(f"the map must be a Grid, not a {type(grid).__name__}")
        self._pipeline.surroundings.fix_map(grid)

    def add_pose(self, sensor: str, time: float, position: Sequence[float], yaw: float = 0.0) -> None:
        """Of a sensor that has no `pose` in the fleet file: [x, y] or [x, y, z] in the world, and radians."""
        settings, stamp, yaw = self._settings_of(sensor), _stamp(time), checked_number("the yaw", yaw)
        if settings.pose.position:
            raise InputError(f"{sensor} is fixed by its `pose` in the fleet file; remove that if it moves")
        if abs(yaw) > _TWO_TURNS:
            raise InputError(f"a yaw of {yaw:g} looks like degrees; give radians, within two turns")
        if len(rows := checked_points("the position", position, (2, 3))) != 1:
            raise InputError(f"the position must be one point, not {len(rows)}")
        x, y, z = [*rows[0].tolist(), 0.0][:3]
        turn = 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)
        self._add_transform(
            sensor, Transform(stamp, self._pipeline.settings.world_frame, _frame(sensor), (x, y, z), turn)
        )

    def add_scan(
        self,
        sensor: str,
        time: float,
        points: Any,
        *,
        noise: Any = None,
        classes: Sequence[str] | None = None,
        scores: Any = None,
        sizes: Any = None,
        yaws: Any = None,
        in_world: bool = False,
        embeddings: Any = None,
        identities: Sequence[str] | None = None,
    ) -> None:
        """A detector's points (m, 2) or (m, 3), with x ahead of the sensor and y to its left, unless `in_world`."""
        targets = recognised(targets_of(points, noise, classes, scores, sizes, yaws), embeddings, identities)
        self._add(sensor, time, targets, self._pipeline.settings.world_frame if in_world else _frame(sensor))

    def add_laser_scan(
        self,
        sensor: str,
        time: float,
        ranges: Any,
        *,
        angle_min: float,
        angle_increment: float,
        range_max: float,
        range_min: float = 0.0,
    ) -> None:
        """A 2-D lidar's ranges, with the meanings that they have in a LaserScan."""
        self._add(sensor, time, beams_of(ranges, angle_min, angle_increment, range_min, range_max), _frame(sensor))

    def add_cloud(self, sensor: str, time: float, points: Any) -> None:
        """A 3-D lidar's returns (n, 3), with x ahead of it and z up. Rows of zeros or NaN are beams with no return."""
        self._add(sensor, time, cloud_of(points), _frame(sensor))

    def tracks(self) -> Tracks:
        """At the first multiple of 1 / `rate` that is not before the last scan.

        The tracks of one time are made once, so a scan that comes after they were asked for goes into the next.
        """
        self._keep(self._pipeline.flush())
        return self._output.tracks if self._output else Tracks.none()

    def forecast(self) -> Forecast:
        """Of the latest `tracks`. The site's habits are learnt from the first call on, however seldom it is called."""
        return self._outlook.forecast(self._latest("forecast"))

    def risk(self) -> Grid:
        """At the time of the latest `tracks`: the percent chance that somebody is in each cell within the horizon."""
        return self._outlook.risk(self._latest("risk"))

    def take_links(self) -> list[Link]:
        """Those that have been made since the last call, up to the latest tracks."""
        links = list(self._links)
        self._links.clear()
        return links

    @property
    def time(self) -> float | None:
        """Of the latest tracks."""
        return round(self._output.time - _EPOCH, 6) if self._output else None

    def sensors(self) -> dict[str, SensorSummary]:
        """What has been learnt of each, as of the latest tracks."""
        return {tracker.name: summarise(tracker, self._pipeline.centre) for tracker in self._pipeline.trackers}

    def _latest(self, asked: str) -> Output:
        self._keep(self._pipeline.flush())
        if not self._output:
            raise InputError(f"there is no {asked} before the first scan")
        self._asked.add(asked)
        return self._output

    def _settings_of(self, sensor: str) -> SensorSettings:
        if sensor not in (sensors := self._pipeline.settings.sensors):
            raise InputError(f"there is no sensor {sensor!r}; the fleet file has {', '.join(sensors)}")
        return sensors[sensor]

    def _add_transform(self, sensor: str, transform: Transform) -> None:
        self._pipeline.surroundings.transforms(None).add(transform, False)
        self._poses[sensor] = max(self._poses.get(sensor, transform), transform, key=lambda one: one.time)

    def _add(self, sensor: str, time: float, data: SensorData, frame: str) -> None:
        pipeline, stamp = self._pipeline, _stamp(time)
        is_fixed = self._settings_of(sensor).pose.position
        self._check_order(sensor, stamp)
        if not is_fixed:
            self._hold_pose(sensor, stamp)
        now, tracker = max(stamp, pipeline.now or stamp), pipeline.trackers[self._numbers[sensor]]
        self._keep(pipeline.idle_until(now))
        tracker.health.received += 1
        tracker.receive(Scan(stamp, frame, data), now)
        self._scanned[sensor] = stamp
        pipeline.busy.add(self._numbers[sensor])
        self._keep(pipeline.step(now))

    def _check_order(self, sensor: str, stamp: float) -> None:
        if stamp <= (last := self._scanned[sensor]):
            times = f"{stamp - _EPOCH:.6f} follows {last - _EPOCH:.6f}"
            raise InputError(f"the scans of {sensor} must come in order of time, but {times}")
        if (lag := max(self._scanned.values()) - stamp) > self._pipeline.settings.timing.max_clock_offset:
            raise InputError(
                f"this scan of {sensor} is {lag:.1f} s older than another's; sort all scans by their times"
            )

    def _hold_pose(self, sensor: str, stamp: float) -> None:
        """A sensor stays at its last pose until it is given another."""
        if sensor not in self._poses:
            raise InputError(
                f"{sensor} has no pose; call add_pose before its scans, or give it a `pose` if it is fixed"
            )
        if self._poses[sensor].time < stamp:
            self._add_transform(sensor, self._poses[sensor]._replace(time=stamp))

    def _keep(self, results: Iterator[Filtered | Output]) -> None:
        for result in results:
            if isinstance(result, Output):
                links = [_on_the_users_clock(link) for link in result.tracks.links]
                self._output = changed(result, tracks=replace(result.tracks, links=links)) if links else result
                self._links += links
                if self._asked and self._outlook.is_step(result):
                    (self._outlook.risk if "risk" in self._asked else self._outlook.forecast)(self._output)


def _on_the_users_clock(link: Link) -> Link:
    return link._replace(**{name: round(getattr(link, name) - _EPOCH, 6) for name in ("time", "since", "last_seen")})


def _frame(sensor: str) -> str:
    return f"sensor {sensor}"


def _stamp(time: float) -> float:
    if (seconds := checked_time(time)) <= -_EPOCH:
        raise InputError(f"the time {seconds:g} is too far below 0")
    return round(seconds + _EPOCH, 6)
