"""Scenes for a lidar, cast with the simulator's shapes. Places are complex, and paths are functions of time."""

import cmath

import numpy as np

from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.beams import Beams
from hfusion_ros.messages.detections import LASER_SCAN, laser_scan_fields
from hfusion_ros.simulation.lobby.shapes import Boxes, Crossings, Cylinders
from support.script import T0, Script, room, rotation, ticks

# Each is (left, bottom, right, top), as for `room`.
WALLS = [(-6.2, -5.2, 8.2, -5), (-6.2, 5, 8.2, 5.2), (-6.2, -5, -6, 5), (8, -5, 8.2, 5)]
HALL = [*WALLS, (4, 3, 4.4, 3.4), (-4, 2, -3.6, 2.4), (-3, -4, -2.6, -3.6), (1, -3.4, 1.4, -3)]


def route(*stops):
    """Straight between (time, place) pairs, and absent before the first."""
    times, places = zip(*stops, strict=True)
    return lambda time: complex(np.interp(time, times, np.array(places, complex))) if time >= times[0] else None


def circle(centre=5, radius=1.5, speed=1.0):
    return lambda time: centre + cmath.rect(radius, speed * time / radius)


def weaving(time):
    return PlanarPose(-4 + 0.4 * time + 0.5j * np.sin(time / 2), 0.5 * np.sin(time))


def legs(path, time, phase):
    velocity = (path(time + 0.01) - path(time)) / 0.01
    ahead = velocity / abs(velocity) if velocity else 1
    offset = ahead * (0.1j + 0.25 * abs(velocity) * np.sin(5.5 * time + phase))
    return [(path(time) + offset, 0.06), (path(time) - offset, 0.06)]


def torso(path, time, _):
    return [(path(time), 0.22)]


class Scene(Script):
    """The lidar `a`, which sees all round."""

    def __init__(self, people=(), seconds=8.0, boxes=HALL, body=legs, start=T0):
        super().__init__(start)
        self.people, self.seconds, self.boxes, self.body = people, seconds, boxes, body
        self.content = {"sensors": {"a": {"topic": "/a/detections"}}}

    def scans(self, poses=lambda _: UNMOVED, discs=lambda _: [], rate=10, duration=0.0, spoil=lambda ranges: ranges):
        """`duration` is that of one turn, in which the lidar may turn too."""
        random = np.random.default_rng(1)
        for time in ticks(self.seconds, rate):
            beams, (place, yaw) = Beams(-np.pi, np.pi / 360, (0.1, 12.0), np.empty(720), duration), poses(time)
            directions = np.exp(1j * (beams.bearings + np.linspace(yaw, poses(time + duration).yaw, 720)))
            hits = Crossings.join(shape.crossings(place, directions) for shape in self._shapes(time, discs(time)))
            ranges = hits.enter.min(1, initial=np.inf) + random.normal(0, 0.01, 720)
            beams.ranges[:] = spoil(np.where(ranges < 12, ranges, np.inf))
            self.add(time, "/a/detections", LASER_SCAN, laser_scan_fields(self.start + time, "a", beams), duration)
        return self

    def fixed(self):
        self.content["sensors"]["a"]["pose"] = {"position": [0, 0]}
        return self

    def drive(self, poses, parent="map", child="a"):
        for time in ticks(self.seconds + 0.5, 20, start=-0.1):
            place, yaw = poses(time)
            self.tf(time, parent, child, (place.real, place.imag), rotation(yaw=np.degrees(yaw)))
        return self

    def mapped(self, grid=None):
        self.grid(-0.2, grid or room(*HALL))
        self.content["map"] = {"topic": "/map"}
        return self

    def replay(self, **top):
        return self.run(self.content | top)

    def assert_tracked(self, since=2.0, within=0.25, **top):
        """One track for each person, with no warning and no other id."""
        run = self.replay(**top)
        assert not run.health().faults
        assert len(run.ids) == len(self.people)
        for output in run.outputs[round(10 * since) : -1]:
            truth = np.array([path(output.time - self.start) for path in self.people])
            gaps = np.abs(truth[:, None] - output.tracks.means[:, :2] @ (1, 1j))
            assert (gaps.min(1, initial=np.inf) < within).all(), f"at {output.time - self.start:.1f} s"
        return run

    def _shapes(self, time, discs):
        present = [(path, 2.0 * number) for number, path in enumerate(self.people) if path(time) is not None]
        rows = [*discs, *(disc for path, phase in present for disc in self.body(path, time, phase))]
        centres, radii = np.array(rows, complex).reshape(-1, 2).T
        boxes = self.boxes(time) if callable(self.boxes) else self.boxes
        corners = [(complex(left, bottom), complex(right, top)) for left, bottom, right, top in boxes]
        return Boxes.of(((low + high) / 2, high - low, 1) for low, high in corners), Cylinders(
            centres, radii.real, radii.real
        )
