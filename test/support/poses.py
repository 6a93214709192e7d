"""Scenes in which sensors are not where they say, or when they say, as messages for the whole pipeline."""

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.densities.planar import PlanarPose
from support.scenes import Camera, Watched
from support.script import T0, Script, ticks

RIGHT, LEFT, BELOW = PlanarPose(), PlanarPose(10, math.pi), PlanarPose(5 - 6j, math.pi / 2)  # all face (5, 0)


class Post(NamedTuple):
    """A camera that is said to be at `stated`, or nowhere. From `since` on, it is really `off` from there."""

    name: str
    stated: PlanarPose
    off: tuple = (0.0, 0.0, 0.0)  # m, m and degrees
    since: float = 0.0
    ahead: float = 0.0  # s
    surveyed: bool = True
    finds: object = lambda *_: True

    def pose(self, time=math.inf):
        x, y, degrees = self.off if time >= self.since else (0, 0, 0)
        return self.stated.plus(x, y, math.radians(degrees))

    @property
    def entry(self):
        (place, yaw), view = self.stated, {"range": [0.3, 10], "bearing_deg": [-63, 63]}
        pose = {"position": [place.real, place.imag], "yaw_deg": math.degrees(yaw)}
        return {"topic": f"/{self.name}/detections", "fov": view} | ({"pose": pose} if self.surveyed else {})


def detections(time, pose, people, random, finds=lambda *_: True):
    """In the frame of a camera at that pose."""
    camera = Camera("", complex(pose.place), pose.yaw, finds=finds)
    places = [place for path in people if (place := path(time)) is not None]
    return camera.view.local(camera.scan(time, places, random)).view(float).reshape(-1, 2)


def record(seconds, people, *posts, seed=0):
    """The script, and its fleet file's content."""
    script, random = Script(), np.random.default_rng(seed)
    for number, post in enumerate(posts):
        for time in ticks(seconds, start=0.03 * number % 0.1):
            found = detections(time, post.pose(time), people, random, post.finds)
            script.scan(time, found, post.name, delay=0.02, stamp=T0 + time + post.ahead)
    return script, {"sensors": {post.name: post.entry for post in posts}}


def play(seconds, people, *posts, seed=0, **settings):
    script, content = record(seconds, people, *posts, seed=seed)
    return script.run(content | settings)


def watched(run, people):
    return Watched(people, {round(output.time - T0, 3): output.tracks for output in run.outputs}, {})


def error_of(run, name):
    """What it says less what is so: x and y in m, heading in degrees, and clock in s."""
    return run.fleet.centre.members[name].assessor.error.values * (1, 1, 180 / math.pi, 1)


def warnings(run):
    return {
        (finding.name.split()[-1], reason): text
        for finding in run.fleet.findings()
        for reason, text in finding.advice.items()
    }


def wanderer(seed, centre=5 + 0j, reach=2.5):
    """A smooth path that never repeats, at about 1 m/s."""
    random = np.random.default_rng(seed)
    rates, phases = random.uniform(0.2, 0.8, 3) * random.choice([-1, 1], 3), random.uniform(0, math.tau, 3)
    return lambda time: centre + reach / 2.2 * np.exp(1j * (rates * time + phases)).sum()
