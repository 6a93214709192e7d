"""Whether the risk is calibrated, and what a robot gains by obeying the speed limit that is made from it."""

from __future__ import annotations

import argparse
import os
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the nodes, and before NumPy is imported

import numpy as np

from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.types import builder
from hfusion_ros.evaluation.markdown import table
from hfusion_ros.evaluation.parallel import map_on_all_cores
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.centre.outlook import Outlook
from hfusion_ros.pipeline.local.local_tracker import Filtered
from hfusion_ros.pipeline.local.speed_limiter import SpeedLimiter
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import as_complex
from hfusion_ros.simulation.choice import make_scene
from hfusion_ros.simulation.corners import HALF_WIDTH, OPENINGS, TOP_SPEED, Corners
from hfusion_ros.simulation.messages import Sent
from hfusion_ros.simulation.scene import Scene
from hfusion_ros.tables import Snapshot

SCENES = "corners", "corridor", "warehouse", "lobby"
_EDGES = np.array([0, 1, 2, 4, 8, 13, 20, 30, 45, 60, 80, 101])  # percent, of the bins
DRIVERS = "Full speed", "Obeys the limit", "Slows at every corner"
_NEAR, _AT_SPEED, _AT_A_CORNER = 1.5, TOP_SPEED / 2, 1.5  # m between the two; m/s; m beyond an opening's sides
_BRAKING = 2.0  # m before an opening, from which a robot that slows at every corner does
_SURPRISE = 3.0  # s for which the robot has seen somebody, within which they have come round a blind corner


def run(scene: Scene) -> Iterator[Filtered | Snapshot | tuple[float, Grid]]:
    """The reports, the truth and the risks, each as it comes. The scene goes on only when the next is asked for."""
    fleet, truths = Fleet(scene.settings), deque[Snapshot]()
    outlook = Outlook(fleet.centre)

    def messages() -> Iterator[Message]:
        for entry in scene.recording():
            if isinstance(entry, Sent):
                yield Message(entry.time, entry.topic, entry.type_name, builder(entry.type_name)(entry.fields))
            elif isinstance(entry, Snapshot):
                truths.append(entry)

    for result in fleet.run(messages()):
        while truths:
            yield truths.popleft()
        if not isinstance(result, Output):
            yield result
        elif outlook.is_step(result):
            yield result.time, outlook.risk(result)


def entered(risk: Grid, truths: list[Snapshot]) -> np.ndarray:
    """Whether anybody was in each cell, at those times or on the straight line between two."""
    cells, places = np.zeros(risk.cells.shape, bool), [np.empty(0)]
    for before, after in pairwise(truths):
        _, rows, later = np.intersect1d(before.ids, after.ids, return_indices=True)
        places.append(np.linspace(as_complex(before.points[rows]), as_complex(after.points[later]), 5).ravel())
    local = (np.concatenate(places) - complex(*risk.origin)) / risk.resolution
    local = local[(local.real >= 0) & (local.real < cells.shape[1]) & (local.imag >= 0) & (local.imag < len(cells))]
    cells[local.imag.astype(int), local.real.astype(int)] = True
    return cells


def tally(name: str, seed: int, duration: float) -> np.ndarray:
    """For each percentage that was given: the cells, and those of them that were entered."""
    scene, counts = make_scene(name, seed, duration=duration), np.zeros((2, 101))
    risks, truths, horizon = deque[tuple[float, Grid]](), deque[Snapshot](), scene.settings.forecast.horizon
    for entry in run(scene):
        if isinstance(entry, Snapshot):
            truths.append(entry)
        elif not isinstance(entry, Filtered):
            risks.append(entry)
        if risks and truths and truths[-1].time > risks[0][0] + horizon - 1e-3:
            time, risk = risks.popleft()
            while truths[0].time < time - 1e-3:
                truths.popleft()
            cells, hits = risk.cells[risk.cells >= 0], entered(risk, list(truths))[risk.cells >= 0]
            counts += np.bincount(cells, minlength=101), np.bincount(cells, hits, 101)
    return counts


def binned(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean percentage that was given in each bin, and that which was entered."""
    cells, hits, given = np.add.reduceat([*counts, counts[0] * np.arange(101)], _EDGES[:-1], axis=1)
    return given / np.maximum(cells, 1), 100 * hits / np.maximum(cells, 1)


def draw(curves: dict[str, tuple[np.ndarray, np.ndarray]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure, ticks = Figure((5.2, 4.6), layout="constrained"), [1, 3, 10, 30, 100]
    axes = figure.subplots()
    axes.plot(ticks, ticks, "--", color="grey", label="calibrated")
    for name, (given, hits) in curves.items():
        axes.loglog(given[1:], hits[1:], "o-", markersize=4, label=name)
    axes.set(xlabel="Risk that a cell was given (%)", ylabel="Such cells that were entered within 4 s (%)")
    axes.set(xticks=ticks, yticks=ticks, xticklabels=ticks, yticklabels=ticks)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


class Drive(NamedTuple):
    metres: float
    meetings: int  # at a blind corner, at speed
    passes: int  # near anybody, anywhere, at speed


def drive(driver: str, seed: int, duration: float) -> Drive:
    """Whoever drives, the same people walk the same ways."""
    scene = Corners(seed, duration)
    limiter, nav2 = SpeedLimiter(scene.settings), scene.settings.nav2
    seen_since, met, passed = dict[int, float](), set[int](), set[int]()
    for entry in run(scene):
        robot = scene.robot
        if isinstance(entry, Filtered):
            if entry.report.view.name == "robot":
                limiter.set_pose(entry.report.view.pose, entry.report.time)
        elif isinstance(entry, Snapshot):
            places, ahead = as_complex(entry.points), robot.way * (OPENINGS - robot.place)
            in_sight = entry.ids[scene.walls.is_clear(np.full(len(places), complex(robot.place)), places)].tolist()
            seen_since = {key: seen_since.get(key, entry.time) for key in in_sight}
            near = entry.ids[np.abs(places - robot.place) < _NEAR].tolist() if robot.speed > _AT_SPEED else []
            passed.update(near)
            if np.abs(ahead).min() < HALF_WIDTH + _AT_A_CORNER:
                met.update(key for key in near if entry.time - seen_since.get(key, entry.time) < _SURPRISE)
            limiter.set_plan(np.linspace(robot.place, robot.goal, 50).astype(complex))
            is_at_a_corner = ((ahead > -HALF_WIDTH) & (ahead < HALF_WIDTH + _BRAKING)).any()
            limits = 1.0, limiter.limit(entry.time, scene.walls), nav2.slowest if is_at_a_corner else 1.0
            robot.limit = limits[DRIVERS.index(driver)]
        else:
            limiter.set_risk(entry[1], entry[0], entry[0])
    return Drive(scene.robot.driven, len(met), len(passed))


def closed_loop(seeds: range, duration: float) -> str:
    rows = []
    for driver in DRIVERS:
        metres, meetings, passes = np.sum(map_on_all_cores(drive, [(driver, seed, duration) for seed in seeds]), 0)
        seconds = 100 * duration * len(seeds) / metres
        rows.append((driver, f"{seconds:.0f}", *(f"{1000 * n / metres:.2f} ({n:.0f})" for n in (meetings, passes))))
    return table(["Robot", "s for 100 m", "Blind meetings at speed a km", "All close passes at speed a km"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(100, 108), metavar=("FIRST", "END"))
    parser.add_argument("--duration", type=float, default=600.0, help="s of each run (default: 600)")
    parser.add_argument("--picture", type=Path, help="where to draw the calibration")
    arguments = parser.parse_args()
    seeds, duration = range(*arguments.seeds), arguments.duration
    curves = {name: binned(sum(map_on_all_cores(tally, [(name, seed, duration) for seed in seeds]))) for name in SCENES}
    rows = [(name, *(f"{hit:.1f} of {given:.1f}" for given, hit in np.transpose(own))) for name, own in curves.items()]
    print(table(["Entered (%)", *(f"From {edge}%" for edge in _EDGES[:-1])], rows))
    if arguments.picture:
        draw(curves, arguments.picture)
    print(closed_loop(seeds, duration))


if __name__ == "__main__":
    main()
