"""Scenes for 3-D lidars and depth cameras, in their drivers' layouts. Places are complex, and paths are of time."""

import cmath
from typing import NamedTuple

import numpy as np

from hfusion_ros.densities.planar import UNMOVED
from hfusion_ros.messages.detections import (
    CAMERA_INFO,
    IMAGE,
    LIVOX_CLOUDS,
    POINT_CLOUD,
    camera_info_fields,
    point_cloud_fields,
)
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.sensing.pose import OPTICAL_TO_BODY
from hfusion_ros.simulation.cloud import Solid, cast, directions_at, person, spinning
from support.lidar import HALL
from support.script import T0, Script, rotation, ticks

TOPIC = "/a/points"
LENS = Lens((160, 90), (85.0, 85.0), (79.5, 44.5))
ROOM = [
    Solid(complex(left + right, low + high) / 2, complex(right - left, high - low), 3.5)
    for left, low, right, high in HALL
]
CEILING = Solid(1 + 0j, 15 + 11j, 3.7, 3.5)
_XYZ = {"x": "<f4", "y": "<f4", "z": "<f4"}
LAYOUTS = {
    "velodyne": np.dtype([*_XYZ.items(), ("intensity", "<f4"), ("ring", "<u2"), ("time", "<f4")]),
    "ouster": np.dtype(
        {"names": [*"xyz", "intensity", "t", "ring"], "formats": [*["<f4"] * 4, "<u4", "<u2"]}
        | {"offsets": [0, 4, 8, 16, 20, 26], "itemsize": 48}
    ),
    "hesai": np.dtype([*_XYZ.items(), ("intensity", "<f4"), ("ring", "<u2"), ("timestamp", "<f8")]),
    "livox": np.dtype([*_XYZ.items(), ("intensity", "<f4"), ("tag", "u1"), ("line", "u1"), ("timestamp", "<f8")]),
    "xyz": np.dtype({"names": [*"xyz"], "formats": ["<f4"] * 3, "itemsize": 16}),
}


def rings(count=16, lowest=-15, highest=15, firings=600):
    directions = spinning(count, lowest, highest, firings)
    return lambda _: directions


def scattered(count=12_000, lowest=-7, highest=52):
    """A pattern that never repeats."""
    return lambda random: directions_at(
        np.linspace(0, 200, count) + random.uniform(0, 7), np.radians(random.uniform(lowest, highest, count))
    )


def pixels(_):
    rays = LENS.rays((np.arange(160) + 1j * np.arange(90)[:, None]).ravel())
    return rays @ OPTICAL_TO_BODY


def cloud_message(layout, stamp, frame, points, delays):
    """The type and fields. `points` have NaN where a beam did not come back."""
    back = np.isfinite(points[:, 0])
    if layout == "livox custom":
        rows = zip((delays * 1e9).astype(int).tolist(), np.nan_to_num(points).tolist(), strict=True)
        listed = [{"offset_time": time, "x": x, "y": y, "z": z} for time, (x, y, z) in rows]
        header = point_cloud_fields(stamp, frame, np.empty(0, LAYOUTS["xyz"]))["header"]
        return LIVOX_CLOUDS[0], {"header": header, "point_num": len(listed), "points": listed}
    kind = LAYOUTS[layout.split()[0]]
    records = np.zeros(len(points), kind)
    records["x"], records["y"], records["z"] = (
        np.nan_to_num(points) if layout in ("ouster zeros", "livox") else points
    ).T
    if layout == "velodyne late":
        stamp, delays = stamp + delays.max(), delays - delays.max()
    times = {"time": delays, "t": delays * 1e9, "timestamp": (stamp + delays) * (1e9 if layout == "livox" else 1)}
    for name in times.keys() & kind.names:
        records[name] = times[name]
    if layout.startswith("ouster"):
        return POINT_CLOUD, point_cloud_fields(stamp, frame, records.reshape(-1, 16).T)
    return POINT_CLOUD, point_cloud_fields(stamp, frame, records if layout in ("livox", "xyz") else records[back])


def image_fields(header, depths, encoding):
    values = np.nan_to_num(depths * 1000).astype("<u2") if encoding == "16UC1" else depths.astype("<f4")
    sizes = {"height": len(values), "width": values.shape[1], "step": values[0].nbytes}
    return {"header": header, "encoding": encoding, "data": values.view(np.uint8).ravel()} | sizes


class Mover(NamedTuple):
    path: object
    height: float = 1.75
    size: complex = 0j  # of a box; else it is a person
    darkness: float = 0.0  # the share of beams that it swallows

    def solids(self, time):
        if (place := self.path(time)) is None:
            return []
        velocity = (self.path(time + 0.01) - place) / 0.01
        if self.size:
            return [Solid(place, self.size, self.height, 0.1, cmath.phase(velocity or place - self.path(time - 1)))]
        return person(place, velocity, 1.2 * time + 7 * self.height, self.height, 1.0)


class Scene(Script):
    """The sensor `a`, at `place` and turned by `turn` on a base that follows `poses`, or else on the world."""

    def __init__(self, movers, seconds=5.0, solids=ROOM, poses=None, place=(0, 0, 0.8), turn=None, start=T0):
        super().__init__(start)
        self.movers = [one if isinstance(one, Mover) else Mover(one) for one in movers]
        self.seconds, self.solids, self.poses = seconds, solids, poses or (lambda _: UNMOVED)
        self.place, self.turn = np.array(place, float), rotation() if turn is None else turn
        self.content = {"sensors": {"a": {"topic": TOPIC}}}
        self.slope, self.pitch, self.on_board, self.rate = 0j, lambda _: 0.0, [], 10
        self.spoil = lambda ranges, *_: ranges
        self.mount("base" if poses else "map", "a", place, self.turn)
        for time in ticks(seconds + 0.5, 20, start=-0.1) if poses else ():
            self.tf(
                time,
                "map",
                "base",
                (poses(time).place.real, poses(time).place.imag),
                rotation(yaw=np.degrees(poses(time).yaw)),
            )

    def having(self, **more):
        vars(self).update(more)
        return self

    def sweeps(self, pattern=None, layout="velodyne", duration=0.1, reach=60.0):
        random, pattern = np.random.default_rng(1), pattern or rings()
        for time in ticks(self.seconds, self.rate):
            directions = pattern(random)
            ranges = self._ranges(time, duration, directions, random) + random.normal(0, 0.015, len(directions))
            ranges = self.spoil(ranges, directions, random)
            points = directions * np.where(ranges < reach, ranges, np.nan)[:, None]
            message = cloud_message(layout, self.start + time, "a", points, np.linspace(0, duration, len(points)))
            self.add(time, TOPIC, *message, duration + 0.01)
        return self

    def images(self, encoding="16UC1"):
        """Noise grows with the square of the range, and pixels on an edge fly between its two sides."""
        random, directions = np.random.default_rng(1), pixels(None)
        self.mount("a", "a_optical", turn=rotation(-90, 0, -90))
        for time in ticks(self.seconds, self.rate):
            depths = (self._ranges(time, 0.0, directions, random) * directions[:, 0]).reshape(90, 160).clip(0, 99)
            mixed = depths + random.random(depths.shape) * (np.roll(depths, 1, 1) - depths)
            depths = np.where(random.random(depths.shape) < 0.3, mixed, depths)
            depths = np.where(depths < 10, depths + random.normal(0, 0.003, depths.shape) * depths**2, np.nan)
            self.add(time, "/a/camera_info", CAMERA_INFO, camera_info_fields(self.start + time, "a_optical", LENS))
            if encoding == "cloud":
                points = directions @ OPTICAL_TO_BODY.T * (depths.ravel() / directions[:, 0])[:, None]
                self.add(time, TOPIC, *cloud_message("xyz", self.start + time, "a_optical", points, depths), 0.02)
            else:
                self.add(time, TOPIC, IMAGE, image_fields(self.header(time, "a_optical"), depths, encoding), 0.02)
        return self

    def replay(self, **top):
        kind = next(sent.type_name for sent in self.sent if sent.topic == TOPIC)
        return self.run({"sensors": {"a": self.content["sensors"]["a"] | {"type": kind}}} | top)

    def gaps(self, run, since):
        """m from each mover to the nearest track, as (outputs, movers)."""
        return np.array(
            [
                [
                    np.abs(output.tracks.means[:, :2] @ (1, 1j) - one.path(output.time - self.start)).min(
                        initial=np.inf
                    )
                    for one in self.movers
                ]
                for output in run.outputs[:-1]
                if output.time >= self.start + since
            ]
        )

    def assert_tracked(self, since=1.5, within=0.3):
        """One track for each mover, with no warning and no other id."""
        run = self.replay()
        assert not run.health().faults
        assert len(run.ids) == len(self.movers)
        assert self.gaps(run, since).max(initial=0) < within
        return run

    def _ranges(self, time, duration, directions, random):
        (first, aimed), (last, turned) = self._pose(time), self._pose(time + duration)
        shares = np.linspace(0, 1, len(directions))[:, None]
        origins, aims = first + shares * (last - first), directions @ aimed.T
        aims += shares * (directions @ turned.T - aims)
        aims /= np.linalg.norm(aims, axis=1)[:, None]
        place, yaw = self.poses(time + duration / 2)
        own = [one._replace(centre=place + one.centre * cmath.rect(1, yaw), yaw=yaw) for one in self.on_board]
        ranges = cast(origins, aims, [*self.solids, *own], self.slope)
        for mover in self.movers:
            hits = cast(origins, aims, mover.solids(time + duration / 2), self.slope)
            ranges = np.where(hits < ranges, np.where(random.random(len(hits)) < mover.darkness, np.inf, hits), ranges)
        return ranges

    def _pose(self, time):
        place, yaw = self.poses(time)
        base = rotation(0, self.pitch(time), np.degrees(yaw))
        origin = base.apply(self.place) + np.array([place.real, place.imag, (place * self.slope.conjugate()).real])
        return origin, (base * self.turn).as_matrix()


def table(centre, yaw=0.0):
    corners = (centre + cmath.rect(1, yaw) * complex(x, y) for x in (-0.7, 0.7) for y in (-0.35, 0.35))
    return [Solid(centre, 1.5 + 0.8j, 0.76, 0.72, yaw), *(Solid(corner, 0.05 + 0.05j, 0.72) for corner in corners)]
