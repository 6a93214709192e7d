"""What embeddings cost: the time of a step with and without them, and the memory over a day of passers-by."""

from __future__ import annotations

import argparse
import os
from dataclasses import replace
from time import process_time

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the nodes, and before NumPy is imported

import numpy as np
from soak import megabytes

from hfusion_ros.api import Tracker
from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.types import builder
from hfusion_ros.evaluation.markdown import table
from hfusion_ros.messages.detections import DETECTION_ARRAY, POSE_ARRAY
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import parse_settings
from hfusion_ros.simulation.corridor import Corridor
from hfusion_ros.simulation.messages import Sent

WIDTH, _ROUNDS = 512, 3
_RATE, _EVERY, _LENGTH, _REACH = 2, 10.0, 24.0, 8.0  # Hz; s between passers-by; m of their way, and of each view


def as_people(sent: Sent) -> Sent:
    """With the class and the score that a detector of people gives."""
    if sent.type_name != POSE_ARRAY:
        return sent
    result = {"hypothesis": {"class_id": "person", "score": 0.9}}
    found = [{"bbox": {"center": pose}, "results": [result]} for pose in sent.fields["poses"]]
    return sent._replace(type_name=DETECTION_ARRAY, fields={"header": sent.fields["header"], "detections": found})


def step_costs(people: int, has_classes: bool) -> tuple[float, float]:
    """Milliseconds of the whole pipeline, from decoded messages to tracks: without embeddings, and with."""
    runs, rounds = [], []
    for scene in (Corridor(1, people, 90.0, looks) for looks in (0, WIDTH)):
        sent = [as_people(one) if has_classes else one for one in scene.recording() if isinstance(one, Sent)]
        sensors = {name: replace(sensor, type=None) for name, sensor in scene.settings.sensors.items()}
        messages = [Message(time, topic, kind, builder(kind)(fields)) for time, topic, kind, fields in sent]
        runs.append((replace(scene.settings, sensors=sensors), messages))
    for settings, messages in runs * _ROUNDS:
        started = process_time()
        steps = sum(isinstance(result, Output) for result in Fleet(settings).run(messages))
        rounds.append(1000 * (process_time() - started) / steps)
    plain, embedded = np.median(np.reshape(rounds, (-1, 2)), 0)
    return plain, embedded


def measure() -> list[tuple[str, str]]:
    rows = []
    for has_classes, what in (True, "detections with a class and a score"), (False, "bare points"):
        (few, with_few), (many, with_many) = step_costs(10, has_classes), step_costs(40, has_classes)
        measured = (
            f"{with_few / few:.2f} and {with_many / many:.2f} times that without: {with_few:.1f} and {with_many:.1f} ms"
        )
        rows.append((f"A step of the corridor's 10 and 40 people, as {what}, with embeddings {WIDTH} wide", measured))
    return rows


def day(hours: int) -> list[tuple[str, ...]]:
    """Each passer-by is new, with looks and a tag of their own, and crosses a gap between two cameras."""
    view = {"topic": "/unused", "fov": {"range": [0.3, _REACH], "bearing_deg": [-45, 45]}, "noise": {"xy_std": 0.1}}
    poses = {"west": {"position": [0, 0]}, "east": {"position": [_LENGTH, 0], "yaw_deg": 180}}
    sensors = {name: view | {"topic": f"/{name}", "pose": pose} for name, pose in poses.items()}
    tracker, random = Tracker(parse_settings({"rate": _RATE, "sensors": sensors})), np.random.default_rng(0)
    looks, rows, started, links = random.normal(size=(8, WIDTH)), [], process_time(), 0
    for step in range(1, hours * 3600 * _RATE + 1):
        time = step / _RATE
        people = int(time // _EVERY) - np.arange(4)
        if time % _EVERY == 0:
            looks[people[0] % len(looks)] = random.normal(size=WIDTH)
        ways = (time - people * _EVERY) * (1 + people % 5 / 10)
        places = np.column_stack([np.where(people % 3, ways, _LENGTH - ways), people % 4 / 4 - 0.4])
        for name, pose in poses.items():
            seen = (np.abs(places[:, 0] - pose["position"][0]) < _REACH) & (ways > 1) & (ways < _LENGTH - 1)
            points, embeddings = random.normal(places[seen], 0.1), random.normal(looks[people[seen] % len(looks)])
            names = [f"visitor {person}" * int(person % 2) for person in people[seen].tolist()]
            tracker.add_scan(name, time, points, in_world=True, embeddings=embeddings, identities=names)
        links += len(tracker.take_links())
        if time % 3600 == 0:
            cost, started = 1000 * (process_time() - started) / (3600 * _RATE), process_time()
            rows.append((f"{time / 3600:g}", f"{people[0]}", f"{links}", f"{megabytes():.1f}", f"{cost:.2f}"))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24, help="(default: 24, which takes some minutes)")
    hours = parser.parse_args().hours
    print(table(["Hour", "Passers-by", "Links", "Memory (MB)", "ms a step"], day(hours)))
    print(table(["What", "Measured"], measure()))


if __name__ == "__main__":
    main()
