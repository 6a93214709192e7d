"""Seeded property tests: whatever comes in, in whatever order, the outputs stay valid."""

import copy
import math

import numpy as np
import pytest
from support.script import Script

from hfusion_ros.bags.types import builder
from hfusion_ros.fusion.choice import METHODS
from hfusion_ros.messages.common import stamp_fields
from hfusion_ros.messages.densities import report_fields
from hfusion_ros.messages.detections import LASER_SCAN
from hfusion_ros.messages.outputs import Publications, density_type
from hfusion_ros.messages.senders import Senders
from hfusion_ros.pipeline.local.local_tracker import Filtered
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import parse_settings
from hfusion_ros.simulation.warehouse import Warehouse
from hfusion_ros.tables import Snapshot

WILD = [math.nan, math.inf, -math.inf, 0.0, -1.0, 1e-300, 1e-9, 1.0, 1e4, 9e5, 1e12, 1e38]
CASES = pytest.mark.parametrize(
    ("method", "seed"), [(method, 0) for method in METHODS] + [("evidence", n) for n in range(1, 9)]
)


def leaves(fields):
    for key, value in fields.items() if isinstance(fields, dict) else enumerate(fields):
        yield from leaves(value) if isinstance(value, dict | list) else [(fields, key)]


def spoil(fields, random):
    """A copy with one value made wild."""
    fields = copy.deepcopy(fields)
    places = list(leaves(fields))
    holder, key = places[random.integers(len(places))]
    value = holder[key]
    if isinstance(value, np.ndarray):
        value = holder[key] = value.ravel()[: -1 if random.random() < 0.1 else None].copy()
        if value.size and value.dtype.kind == "f":
            value[random.integers(value.size)] = random.choice(WILD)
    elif isinstance(value, float):
        holder[key] = float(random.choice(WILD))
    elif key == "sec":
        holder |= stamp_fields(max(value + random.choice([-2e9, -3600, -1, 1, 3, 3600]), 0))
    elif isinstance(value, str):
        holder[key] = random.choice(["", "map", "nowhere", "robot1/sensor"])
    return fields


def mishandled(sent, random):
    """(time, *message) with losses, repeats, delays and wild values."""
    copies = [entry for entry in sent for _ in range(random.choice([0, 1, 2], p=[0.1, 0.8, 0.1]))]
    late = [(time + random.exponential(0.2) * (random.random() < 0.3), *rest) for time, *rest in copies]
    return [
        (*head, spoil(fields, random) if random.random() < 0.25 else fields)
        for *head, fields in sorted(late, key=lambda e: e[0])
    ]


def clean_script(scene):
    script = Script()
    script.sent = [entry for entry in scene.recording() if not isinstance(entry, Snapshot)]
    return script


def assert_valid(outputs, centre):
    assert any(len(output.tracks) for output in outputs)
    for output in outputs:
        tracks = output.tracks
        assert np.isfinite(tracks.means).all()
        assert ((tracks.existence >= 0) & (tracks.existence <= 1)).all()
        assert (np.linalg.eigvalsh(tracks.covariances) > 0).all()
        assert len(set(tracks.ids)) == len(tracks)
        assert all(sum(vote.weight for vote in votes) == pytest.approx(1) for votes in tracks.votes if votes)
    for publication in Publications(centre):
        for output in outputs[::10]:
            builder(publication.type_name)(publication.build(output))


@CASES
def test_spoiled_sensor_messages(method, seed):
    random, scene = np.random.default_rng(seed), Warehouse(seed, robots=3, people=8, duration=4)
    script = clean_script(scene)
    for time in np.arange(0, 4, 0.1):
        ranges = np.where(np.abs(np.arange(90) - 10 * time - 20) < 4, 3.0, 6.0)
        limits = {"angle_min": -1.0, "angle_increment": 0.02, "range_min": 0.1, "range_max": 9.0}
        script.add(
            time, "/scan", LASER_SCAN, {"header": script.header(time, "robot1/sensor"), "ranges": ranges} | limits
        )
    script.sent = [type(script.sent[0])(*entry) for entry in mishandled(script.sent, random)]
    sensors = scene.fleet["sensors"] | {"lidar": {"topic": "/scan"}}
    run = script.run(scene.fleet | {"method": method, "sensors": sensors})

    assert_valid(run.outputs, run.fleet.centre)
    for health in (tracker.health for tracker in run.fleet.trackers):
        dropped = ("no stamp", "clock offset", "repeated", "out of order", "no transform", "bad message", "time jumped")
        unused = sum(health.faults[reason] for reason in dropped) + health.tallies["before or after tf"]
        assert health.received == health.used + unused


@CASES
def test_spoiled_densities(method, seed):
    random, scene = np.random.default_rng(seed), Warehouse(seed, robots=3, people=8, duration=4)
    settings = parse_settings(scene.fleet | {"method": method})
    reports = [
        result.report for result in Fleet(settings).run(clean_script(scene).messages()) if isinstance(result, Filtered)
    ]
    centre, kind, outputs = Fleet(settings).centre, density_type(settings), []
    inputs = {name: Senders(centre).inputs(name)[-1] for name in settings.sensors}
    for now, name, fields in mishandled(
        [(r.time + 0.03, r.view.name, report_fields(r, "map")) for r in reports], random
    ):
        inputs[name].deliver(builder(kind)(fields), kind, now)
        outputs += iter(lambda now=now: centre.step(now), None)
    assert_valid(outputs, centre)
