"""What forecasts and the risk cost beside the fusion of the same tracks, and the memory that their learning takes."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from time import process_time
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the nodes, and before NumPy is imported

import numpy as np
from soak import megabytes

from hfusion_ros.api import Grid, Report, Tracks, make_filter, make_fuser
from hfusion_ros.evaluation.markdown import table
from hfusion_ros.fusion.votes import Vote
from hfusion_ros.prediction.learnt.predictor import LearntPredictor
from hfusion_ros.prediction.predictor import STEP, tick_of
from hfusion_ros.prediction.risk.risk_map import RiskMap
from hfusion_ros.sensing.view import View
from hfusion_ros.settings.schema import ForecastSettings
from hfusion_ros.simulation.messages import Sweep
from hfusion_ros.simulation.warehouse import Warehouse
from hfusion_ros.tables import Snapshot

_SIDE, _TRACKS = 100.0, 100  # m
_FLEETS, _SECONDS = [(20, 130), (10, 260)], 80.0  # robots, and people, of whom about 100 are in view


def on_a_large_site(hall: Grid) -> Grid:
    """The hall, repeated to fill it."""
    cells = np.pad(hall.cells, [(0, round(_SIDE / hall.resolution) - size) for size in hall.cells.shape], "wrap")
    return Grid(cells, hall.resolution)


def costs(robots: int, people: int, seconds: float = _SECONDS) -> tuple[float, np.ndarray]:
    """The mean number of tracks, and ms a second of the fusion without its filters, the forecasts and the risk."""
    own, fuser, filters, reports = ForecastSettings(), make_fuser(), {}, {}
    predictor, risk_map, spent, counts = (
        LearntPredictor(own.horizon),
        RiskMap(own.resolution, own.least_traffic),
        np.zeros(3),
        [],
    )

    def timed(part: int, call: Callable[..., Any], *arguments: Any) -> Any:
        started, result = process_time(), call(*arguments)
        spent[part] += (process_time() - started) * (event.time > seconds / 4)
        return result

    for event in Warehouse(1, robots, people, seconds).events(0.0):
        if isinstance(event, Sweep):
            time, view, points, _ = event
            local = filters.get(view.name) or filters.setdefault(view.name, make_filter())
            timed(0, fuser.add, Report(time, view, density := local.step(time, view, points)))
            reports[view.name] = Report(time, view, density)
        elif isinstance(event, Snapshot):
            tracks = timed(0, fuser.fuse, event.time).tracks
            counts.append(len(tracks))
            if tick_of(event.time) != tick_of(event.time - 0.1):
                site = on_a_large_site(view.obstacles[0])
                seen = [Report(one.time, fuser.assess(name).view, one.density) for name, one in reports.items()]
                forecast = timed(1, predictor.forecast, event.time, tracks, site)
                timed(2, risk_map.risk, event.time, tracks, forecast, seen, site)
    return float(np.mean(counts)), 1000 * spent / (0.75 * seconds)


def measure() -> list[tuple[str, str]]:
    rows = []
    for robots, people in _FLEETS:
        count, (fusion, forecasts, risk) = costs(robots, people)
        times = f"{forecasts:.0f} and {risk:.0f} ms a second, against {fusion:.0f}"
        what = f"Forecasts of {count:.0f} tracks and the risk of a {_SIDE:g} m site, with {robots} robots"
        rows.append((what, f"{(forecasts + risk) / fusion:.2f} times their fusion: {times}"))
    return rows


def hours(count: int) -> list[tuple[str, ...]]:
    """Tracks that wander over all the site, of which one is new at each step."""
    own, random, rows = ForecastSettings(), np.random.default_rng(0), []
    predictor, risk_map, started = (
        LearntPredictor(own.horizon),
        RiskMap(own.resolution, own.least_traffic),
        process_time(),
    )
    model, site = Warehouse(1).settings.sensors["robot1"].model(), Grid(np.zeros((200, 200), np.int8), _SIDE / 200)
    ids, means = np.arange(_TRACKS), np.hstack([random.uniform(0, _SIDE, (_TRACKS, 2)), np.ones((_TRACKS, 2))])
    covariances, ones = np.tile(0.01 * np.eye(4), (_TRACKS, 1, 1)), np.ones(_TRACKS)
    for step in range(1, round(3600 * count / STEP) + 1):
        time, ids, means = step * STEP, ids.copy(), means + STEP * np.pad(means[:, 2:], ((0, 0), (0, 2)))
        means[:, 2:] = 0.98 * means[:, 2:] + random.normal(0, 0.2, (_TRACKS, 2))
        ids[step % _TRACKS], means[step % _TRACKS, :2] = _TRACKS + step, random.uniform(0, _SIDE, 2)
        means[:, :2] %= _SIDE
        tracks = Tracks(ids, means, covariances, ones, ones, [[Vote("a", 1.0, 1.0)]] * _TRACKS)
        report = Report(time, View("a", model, tuple(means[0, :2].tolist())), None)
        risk_map.risk(time, tracks, predictor.forecast(time, tracks, site), [report], site)
        if time % 3600 == 0:
            cost, started = 1000 * (process_time() - started) / 3600, process_time()
            rows.append((f"{time / 3600:g}", f"{megabytes():.1f}", f"{cost:.1f}"))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=4, help="(default: 4, which takes some minutes)")
    print(table(["What", "Measured"], measure()))
    print(table(["Hour", "Memory (MB)", "ms a second"], hours(parser.parse_args().hours)))


if __name__ == "__main__":
    main()
