"""Short scenes that together reach every compiled function. Run as a program, it saves their tracks."""

import pickle
import sys
from pathlib import Path

import numpy as np
from support.arrays import view
from support.cameras import OPTICAL, Camera, Stage
from support.clouds import Mover
from support.clouds import Scene as CloudScene
from support.forecasts import CORNER, tracks_at, turning
from support.lidar import HALL
from support.lidar import Scene as LidarScene
from support.script import room, ticks

from hfusion_ros.api import Attributes, Report, make_filter, make_fuser
from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.types import builder
from hfusion_ros.compiled import MARKED
from hfusion_ros.densities.looks import TAG
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.camera.boxes import ImageBoxes
from hfusion_ros.detection.lidar.detector import LidarDetector
from hfusion_ros.detection.lidar.localisation import ScanLocaliser, Told
from hfusion_ros.detection.lidar.sweep import lay_out
from hfusion_ros.filters.base import Observation
from hfusion_ros.filters.reflections.screen import Reflections
from hfusion_ros.filters.speed_watch import SpeedWatch
from hfusion_ros.fusion.alignment import Paths, align
from hfusion_ros.health import Health
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.prediction.learnt.predictor import LearntPredictor
from hfusion_ros.prediction.risk.risk_map import RiskMap
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.sensing.pose import IDENTITY
from hfusion_ros.simulation.cloud import Solid
from hfusion_ros.simulation.lobby.flaws import parse_flaws
from hfusion_ros.simulation.lobby.scene import Lobby
from hfusion_ros.simulation.messages import Sent


def lobby():
    """Cameras, a lidar and a map, with drift and a wrong clock."""
    scene = Lobby(1, parse_flaws(["all"]), robots=2, people=8, duration=3.0, lidars=1)
    sent = sorted((entry for entry in scene.recording() if isinstance(entry, Sent)), key=lambda entry: entry.time)
    messages = [Message(time, topic, kind, builder(kind)(fields)) for time, topic, kind, fields in sent]
    return [result.tracks for result in Fleet(scene.settings).run(messages) if isinstance(result, Output)]


def yard():
    """A car with a box and a velocity, someone who vanishes towards a wall, and a sensor that is blind and late."""
    random, fuser, walls = np.random.default_rng(0), make_fuser(), (room((-9, 5, 9, 5.3)),)
    views = [view(name, (x, -4.0), reach=12, obstacles=walls) for name, x in zip("abc", (-3.0, 0.0, 3.0), strict=True)]
    filters = [make_filter() for _ in views]
    for time in ticks(3):
        places = [(3 * time - 5, 0), (5, 3 + 1.2 * time)][: 1 + (time < 1.3)]
        told = Attributes.of(classes=["car", ""], scores=[0.9, 0.8], sizes=[[4.4, 1.8, 1.5], [0, 0, 0]], yaws=[0, 0])
        told.velocities[0], told.velocity_information[0] = (3, 0), 10 * np.eye(2)
        for sensor, local in zip(views, filters, strict=True):
            rows, stamp = np.arange(0 if sensor.name == "c" else len(places)), time - 0.05 * (sensor.name == "c")
            points = random.normal(places, 0.05)[rows]
            fuser.add(Report(stamp, sensor, local.step(stamp, sensor, points, attributes=told.take(rows))))
        yield fuser.fuse(time).tracks


def cameras():
    """Two people whom a camera sees from a robot and a second from above it, and the box of a car."""
    stage, car = (
        Stage(seconds=2.6),
        ImageBoxes(np.array([[40.0, 330, 200, 420]]), np.array(["car"], object), np.ones(1)),
    )
    stage.film(
        lambda time: Camera(place=0.5 * time + 0j, z=1.2, pitch=0), lambda boxes: ImageBoxes.of_all([boxes, car])
    )
    stage.film(high := Camera("b", 0.5j))
    for time in ticks(2.7):
        stage.script.tf(time, "map", "a/optical", (0.5 * time, 0, 1.2), OPTICAL)
    return [output.tracks for output in stage.run(a=Camera().on_tf(), b=high.entry()).outputs]


def clouds():
    """A depth camera that sees a part of its robot, a cart that jumps, and two people, of whom one vanishes."""
    leaving = Mover(lambda time: 3 - 1j + 0.5j * time if time < 1.75 else None)
    movers = [
        Mover(lambda time: 5 - 2j + 2j * time + 0.8j * (time > 1.3), 0.8, 1.6 + 0.7j),
        leaving,
        lambda time: 2.9 - 1.55j + 0.5j * time,
    ]
    scene = CloudScene(movers, 2.4, poses=lambda time: PlanarPose(0.4 * time + 0j))
    scene.having(rate=5, on_board=[Solid(0.8 + 0.5j, 0.2 + 0.1j, 0.7)]).images()
    return [output.tracks for output in scene.replay().outputs]


def paper():
    fuser, local, sensor = make_fuser("h-mmb"), make_filter("cbmember"), view()
    for time in ticks(1):
        fuser.add(Report(time, sensor, local.step(time, sensor, [(4, time), (6, -time)])))
        yield fuser.fuse(time).tracks


def too_fast():
    local, sensor = make_filter(), view()
    watch = SpeedWatch(local.motion, Health())
    for time in ticks(1.5):
        scan = Observation(sensor, np.array([(12 * time - 9, 2)]), None)
        watch.watch(time, scan, local.step(time, *scan))
    return np.array(list(watch.fastest.values()))


def carried_off():
    """A lidar that finds itself in a larger room."""
    detector, bearings = LidarDetector(ScanLocaliser(Health(), 0.2, True), 2.0, 1.0, 0.7), np.arange(180) * np.pi / 90
    square = 1 / np.maximum(np.abs(np.cos(bearings)), np.abs(np.sin(bearings)))
    for time, half_side in zip(ticks(0.5), (2, 2, 2, 4, 6), strict=True):
        sweep = lay_out(Beams(0.0, np.pi / 90, (0.1, 30.0), half_side * square), IDENTITY, UNMOVED)
        yield detector.detect(time, sweep, Told(UNMOVED, UNMOVED, None)) is None


def mirrored():
    """A walker with an image in a mapped wall, and with a radar's echo."""
    screen, local, sensor = Reflections(Health()), make_filter(), view(obstacles=(room((5.5, -9, 5.7, 9)),))
    for time in ticks(3):
        x, y = 3 + 0.6 * time, time - 1.5
        scan = screen.screened(time, Observation(sensor, np.array([(x, y), (11 - x, y), (2 * x, 2 * y)]), None))
        screen.learn(time, sensor, local.step(time, *scan), np.empty((0, 2)))
        yield len(scan.points)


def wheeled():
    """A cart and a rider, before a lidar that has no odometry and drives off."""

    def boxes(time):
        return [*HALL, (2 * time - 3, 2, 2 * time - 1.8, 2.7)]

    scene = LidarScene([lambda time: 5 * time - 5 - 1.5j], 2.4, boxes)
    scene.scans(lambda time: PlanarPose(max(time - 1.5, 0) + 0j)).fixed()
    return [output.tracks for output in scene.replay().outputs]


def aligned():
    """Two walkers, as a sensor that is turned and shifted sees them."""
    ticks, labels = np.repeat(np.arange(6), 2), np.tile([0, 1], 6)
    velocities, spreads = np.where(labels, 1j, 1.2), np.full(12, 0.1)
    paths = Paths(ticks, 0 * ticks, labels, 3 * labels + velocities * ticks / 4, velocities, spreads, spreads)
    fit = align(paths.moved(PlanarPose(2 + 1j, 0.5)), paths._replace(sensors=paths.sensors + 1), 1.0).fit
    return np.array([*fit.motion, fit.score()])


def returned():
    """One waits behind a pillar, two meet, and one is seen through a wall."""
    walls = room((1.9, -0.3, 2.1, 0.3), (-1, -3, 1, -2.8))
    fuser, local, sensor = make_fuser(), make_filter(), view(obstacles=(walls,))
    for time in ticks(7):
        hiding = [(5, min(time - 2, 0) + max(time - 5.6, 0))] * (not 1.3 < time < 6.3)
        others = [(-5, 0), (-5, 1.5 - 0.7 * time), (0, -6)] * (time < 2)
        fuser.add(Report(time, sensor, local.step(time, sensor, hiding + others)))
        yield fuser.fuse(time).tracks


def recognised():
    """One comes back with a tag, and one is forgotten."""
    fuser, local, sensor = make_fuser(remember_for=3.0), make_filter(), view()
    for time in ticks(11):
        people = {"x": (5, time - 3)} if not 2 < time < 4.5 else {}
        people |= {"": (-5, 0)} if time < 1 else {}
        told = Attributes.blank(len(people))._replace(columns={TAG: np.array(list(people), object)})
        fuser.add(Report(time, sensor, local.step(time, sensor, list(people.values()), attributes=told)))
        yield fuser.fuse(time).tracks


STANDERS = {10 + key: lambda _, key=key: -1.1 + 0.07 * key + 0.033j * key**2 - 0.7j for key in range(6)}


def foreseen():
    """Several walk up to a corner, one after another."""
    predictor, risk_map, reports = LearntPredictor(2.0), RiskMap(1.0, 1.0), [Report(0.0, view(), None)]
    for time in ticks(9, 2):
        tracks = tracks_at(time, {key: turning(2 * key - 6, 0.1 * key) for key in range(5)} | STANDERS)
        forecast = predictor.forecast(time, tracks, CORNER)
        yield from (forecast.weights, forecast.means, forecast.covariances)
    yield risk_map.risk(time, tracks, forecast, reports, CORNER).cells


def results():
    outline = view(obstacles=(room((3, -1, 4, 1)),)).outline()
    found = {"too fast": too_fast(), "outline": outline, "carried off": np.array(list(carried_off()))}
    found |= {"aligned": aligned(), "mirrored": np.array(list(mirrored()))}
    found["foreseen"] = np.concatenate([values.ravel() for values in foreseen()])
    for scene in lobby, yard, cameras, clouds, wheeled, paper, returned, recognised:
        outputs = list(scene())
        for name in "ids", "means", "covariances", "existence":
            found[f"{scene.__name__} {name}"] = np.concatenate([getattr(tracks, name) for tracks in outputs])
        found[f"{scene.__name__} seen by"] = np.array([len(track.sensors) for one in outputs for track in one])
        found[f"{scene.__name__} votes"] = np.array([vote[1:] for one in outputs for own in one.votes for vote in own])
    return found


def noting_calls(function, called):
    """Only until its first call, so that the others cost nothing."""
    original = function.__code__

    def first_call(*arguments, __restore__, **keys):
        return __restore__()(*arguments, **keys)

    def restore():
        called.add(function)
        function.__code__, function.__kwdefaults__ = original, None
        return function

    function.__code__, function.__kwdefaults__ = first_call.__code__, {"__restore__": restore}


if __name__ == "__main__":
    called = set()
    for one in MARKED:
        noting_calls(one, called)
    found = results()
    missed = sorted(f"{one.__module__}.{one.__qualname__}" for one in MARKED.keys() - called)
    Path(sys.argv[1]).write_bytes(pickle.dumps((found, missed)))
