"""A fleet's messages, written down once: to run through the pipeline, to save as a bag, or to publish."""

from typing import NamedTuple

import numpy as np
import yaml
from scipy.spatial.transform import Rotation

from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.types import builder
from hfusion_ros.bags.writing import write_bag
from hfusion_ros.messages.common import header_fields, point_fields
from hfusion_ros.messages.detections import POSE_ARRAY, pose_array_fields
from hfusion_ros.messages.surroundings import GRID, TF_MESSAGE, grid_fields
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.settings.loading import parse_settings
from hfusion_ros.simulation.messages import Sent

T0 = 1_700_000_000.0
SENSOR = {
    "fov": {"range": [0.2, 15], "bearing_deg": [-180, 180]},
    "noise": {"range_std": 0.05, "bearing_std_deg": 1.0},
    "detection_probability": 0.9,
    "clutter_per_scan": 0.5,
}
AT_ORIGIN = {"pose": {"position": [0, 0]}}


def fleet(sensors=None, **top):
    """A fleet file's content. The sensor `a` publishes on /a/detections."""
    sensors = {"a": AT_ORIGIN} if sensors is None else sensors
    own = {name: {"topic": f"/{name}/detections"} | sensor for name, sensor in sensors.items()}
    return {"sensor_defaults": SENSOR, "sensors": own} | top


def save(content, folder):
    (folder / "fleet.yaml").write_text(yaml.safe_dump(content))
    return folder / "fleet.yaml"


def ticks(seconds, rate=10, start=0.0):
    return (start + np.arange(round(seconds * rate)) / rate).tolist()


def walker(time):
    return np.array([4.0, -1.0 + 0.5 * time])


def room(*boxes, value=100, origin=(-10.0, -10.0), yaw=0.0):
    """20 x 20 m. A box is (left, bottom, right, top), in metres from the middle."""
    cells = np.zeros((200, 200), np.int8)
    for box in boxes:
        left, bottom, right, top = (round(10 * edge) + 100 for edge in box)
        cells[bottom:top, left:right] = value
    return Grid(cells, 0.1, origin, yaw)


def rotation(roll=0.0, pitch=0.0, yaw=0.0):
    return Rotation.from_euler("xyz", [roll, pitch, yaw], degrees=True)


class Script:
    """Times are seconds from `start`. A message arrives `delay` after its time, whatever its stamp says."""

    def __init__(self, start=T0):
        self.start, self.sent = start, []

    def add(self, time, topic, type_name, fields, delay=0.0):
        self.sent.append(Sent(self.start + time + delay, topic, type_name, fields))

    def header(self, time, frame):
        return header_fields(self.start + time, frame)

    def scan(self, time, points, sensor="a", frame=None, delay=0.01, stamp=None):
        points = np.array(points, float, ndmin=2) if len(points) else np.empty((0, 2))
        fields = pose_array_fields(self.start + time if stamp is None else stamp, frame or sensor, points)
        self.add(time, f"/{sensor}/detections", POSE_ARRAY, fields, delay)

    def tf(self, time, parent, child, place=(0, 0), turn=None, topic="/tf", delay=0.0):
        quaternion = dict(zip("xyzw", (rotation() if turn is None else turn).as_quat().tolist(), strict=True))
        transform = {"translation": point_fields(*place), "rotation": quaternion}
        stamped = {"header": self.header(time, parent), "child_frame_id": child, "transform": transform}
        self.add(time, topic, TF_MESSAGE, {"transforms": [stamped]}, delay)

    def mount(self, parent, child, place=(0, 0), turn=None, topic="/tf_static"):
        self.tf(-0.1, parent, child, place, turn, topic)

    def grid(self, time, grid, topic="/map", frame="map"):
        self.add(time, topic, GRID, grid_fields(self.start + time, frame, grid))

    def in_order(self):
        return sorted(self.sent, key=lambda sent: sent.time)

    def messages(self):
        return [Message(time, topic, kind, builder(kind)(fields)) for time, topic, kind, fields in self.in_order()]

    def run(self, content=None):
        pipeline = Fleet(parse_settings(content or fleet()))
        return Run([result for result in pipeline.run(self.messages()) if isinstance(result, Output)], pipeline)

    def write(self, path):
        with write_bag(path) as write:
            for sent in self.in_order():
                write(*sent)
        return path


def walk(seconds=3.0, sensors="a", start=T0):
    """One walker, seen without error by sensors at the origin."""
    script = Script(start)
    for time in ticks(seconds):
        for sensor in sensors:
            script.scan(time, walker(time), sensor)
    return script


class Run(NamedTuple):
    outputs: list
    fleet: Fleet

    @property
    def ids(self):
        return {key for output in self.outputs for key in output.tracks.ids.tolist()}

    @property
    def last(self):
        return self.outputs[-1].tracks

    def at(self, time):
        (output,) = (output for output in self.outputs if abs(output.time - T0 - time) < 1e-4)
        return output.tracks

    def health(self, sensor="a"):
        return next(tracker.health for tracker in self.fleet.trackers if tracker.name == sensor)

    def assert_follows(self, path=walker, within=0.05):
        """One track under one id, on the path from the first second on."""
        assert len(self.ids) == 1
        later = [output for output in self.outputs if output.time > T0 + 1]
        assert later
        for output in later:
            np.testing.assert_allclose(output.tracks.means[:, :2], [path(output.time - T0)], atol=within, rtol=0)
