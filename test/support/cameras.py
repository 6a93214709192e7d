"""Cameras that watch walkers, on the simulator's camera. Places are complex numbers."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

from hfusion_ros.messages.detections import CAMERA_INFO, IMAGE_DETECTIONS, camera_info_fields, image_boxes_fields
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.sensing.pose import OPTICAL_TO_BODY, Pose
from hfusion_ros.sensing.view import as_complex
from hfusion_ros.simulation.camera import People, detected
from support.script import T0, Script, rotation, ticks

PINHOLE = Lens((1280, 720), (700.0, 700.0), (640.0, 360.0))
OPTICAL = Rotation.from_matrix(OPTICAL_TO_BODY.T)


def circle(centre, radius, speed=1.0):
    return lambda time: centre + radius * np.exp(1j * speed * time / radius)


TWO_WALKERS = [circle(5.5 + 1.8j, 1.2), circle(6 - 1.8j, 1.4, -1.1)]


@dataclass
class Camera:
    """Where it really is. Angles are in degrees."""

    name: str = "a"
    place: complex = 0j
    z: float = 2.7
    roll: float = 0.0
    pitch: float = 22.0
    yaw: float = 0.0
    lens: Lens = PINHOLE

    @property
    def pose(self):
        turn = rotation(self.roll, self.pitch, self.yaw).as_matrix()
        return Pose(turn, np.array([self.place.real, self.place.imag, self.z]))

    @property
    def frame(self):
        return f"{self.name}/optical"

    def entry(self, **errors):
        """For a fleet file, with a `pose` that is off by so much."""
        said = replace(self, **{key: getattr(self, key) + error for key, error in errors.items()})
        angles = {"roll_deg": said.roll, "pitch_deg": said.pitch, "yaw_deg": said.yaw}
        return self.on_tf() | {"pose": {"position": said.pose.translation.tolist()} | angles}

    def on_tf(self):
        return {"topic": f"/{self.name}/detections", "type": IMAGE_DETECTIONS}


@dataclass
class Stage:
    paths: list = field(default_factory=lambda: TWO_WALKERS)
    heights: tuple = (1.64, 1.8)
    seconds: float = 8.0
    seed: int = 0

    def __post_init__(self):
        self.script, self.random = Script(), np.random.default_rng(self.seed)

    def places(self, time):
        return np.array([path(time) for path in self.paths], complex)

    def boxes(self, camera, time, hidden=lambda places: 0 * places.real):
        places = self.places(time)
        people = People(places, np.array(self.heights[: len(places)]), hidden(places))
        return detected(camera.lens, camera.pose, people, 0.92, self.random)

    def film(self, camera, spoil=lambda boxes: boxes, info=lambda fields: fields, write=None, **how):
        """`camera` may be a function of time. `write` gives the type and the fields of a message."""
        for time in ticks(self.seconds):
            now = camera(time) if callable(camera) else camera
            arguments = T0 + time, now.frame, spoil(self.boxes(now, time, **how))
            message = write(*arguments) if write else (IMAGE_DETECTIONS, image_boxes_fields(*arguments))
            self.script.add(time, f"/{now.name}/detections", *message, 0.03)
            if info and round(10 * time) % 10 == 0:
                fields = info(camera_info_fields(T0 + time, now.frame, now.lens))
                self.script.add(time, f"/{now.name}/camera_info", CAMERA_INFO, fields)
        return self

    def run(self, **sensors):
        return self.script.run({"sensors": sensors})

    def errors(self, run, since=1.0):
        """(outputs, people): from each to the nearest track, or inf."""
        outputs = [output for output in run.outputs if since < output.time - T0 < self.seconds]
        gaps = (self.places(one.time - T0)[:, None] - as_complex(one.tracks.means) for one in outputs)
        return np.array([np.abs(gap).min(1, initial=np.inf) for gap in gaps])

    def assert_tracked(self, run, within=0.2, since=1.0, warnings=()):
        errors, later = self.errors(run, since), [one.tracks for one in run.outputs if one.time - T0 > since]
        assert np.isfinite(errors).all() and errors.mean() < within
        assert np.mean([len(tracks) for tracks in later]) < len(self.paths) + 0.1
        assert set(advice(run)) == set(warnings)


def advice(run):
    return {reason: text for finding in run.fleet.findings() for reason, text in finding.advice.items()}


def figures(run, name="a"):
    return next(finding.figures for finding in run.fleet.findings() if finding.name == f"sensor {name}")
