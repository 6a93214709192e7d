"""What forecasts and the risk cost beside the fusion of the same tracks, and the memory that their learning takes."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Iterable, Iterator
from time import process_time
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the nodes, and before NumPy is imported

import numpy as np
from soak import megabytes

from hfusion_ros.api import FieldOfView, Grid, Noise, Report, SensorModel, Tracks, make_filter, make_fuser
from hfusion_ros.evaluation.markdown import table
from hfusion_ros.fusion.votes import Vote
from hfusion_ros.prediction.learnt.predictor import LearntPredictor
from hfusion_ros.prediction.predictor import STEP, tick_of
from hfusion_ros.prediction.risk.risk_map import RiskMap
from hfusion_ros.sensing.view import View
from hfusion_ros.settings.schema import ForecastSettings
from hfusion_ros.simulation.ideal import Event, NewMap
from hfusion_ros.simulation.messages import Sweep
from hfusion_ros.simulation.warehouse import Warehouse
from hfusion_ros.tables import Snapshot

_SIDE, _TRACKS = 100.0, 100  # m
_SECONDS, _WARM_UP = 80.0, 20.0


def on_a_large_site(hall: Grid) -> Grid:
    """The hall, repeated to fill it."""
    cells = np.pad(hall.cells, [(0, round(_SIDE / hall.resolution) - size) for size in hall.cells.shape], "wrap")
    return Grid(cells, hall.resolution)


def from_overhead(events: Iterable[Event]) -> Iterator[Event]:
    """The same people under one sensor that nothing blocks, which is the cheapest fusion that there is."""
    model = SensorModel(FieldOfView((0.0, _SIDE)), Noise(xy_std=(0.05, 0.05)), ((_SIDE, 0.9),))
    view, random = View("overhead", model, (25.0, 15.0)), np.random.default_rng(0)
    for event in events:
        if isinstance(event, Snapshot):
            found = event.points[random.random(len(event.points)) < 0.9]
            yield Sweep(event.time, view, random.normal(found, 0.05))
        if not isinstance(event, Sweep):
            yield event


def costs(events: Iterable[Event]) -> tuple[float, np.ndarray]:
    """The mean number of tracks, and ms a second of the fusion without its filters, the forecasts and the risk."""
    own, fuser, filters, spent, counts = ForecastSettings(), make_fuser(), {}, np.zeros(3), []
    predictor, risk_map = LearntPredictor(own.horizon), RiskMap(own.resolution, own.least_traffic)

    def timed(part: int, call: Callable[..., Any], *arguments: Any) -> Any:
        started, result = process_time(), call(*arguments)
        spent[part] += (process_time() - started) * (event.time > _WARM_UP)
        return result

    for event in events:
        if isinstance(event, NewMap):
            site = on_a_large_site(event.grid)
        elif isinstance(event, Sweep):
            time, view, points, _ = event
            local = filters.get(view.name) or filters.setdefault(view.name, make_filter())
            timed(0, fuser.add, Report(time, view, local.step(time, view, points)))
        elif isinstance(event, Snapshot):
            tracks = timed(0, fuser.fuse, event.time).tracks
            counts.append(len(tracks))
            if tick_of(event.time) != tick_of(event.time - 0.1):
                reports = [Report(event.time, fuser.assess(name).view, None) for name in filters]
                forecast = timed(1, predictor.forecast, event.time, tracks, site)
                timed(2, risk_map.risk, event.time, tracks, forecast, reports, site)
    return float(np.mean(counts)), 1000 * spent / (_SECONDS - _WARM_UP)


def measure() -> list[tuple[str, str]]:
    """In each fleet, about 100 of the people are in view."""
    rows = []
    for fleet, events in (
        ("20 robots", Warehouse(1, 20, 130, _SECONDS).events(0.0)),
        ("10 robots", Warehouse(1, 10, 280, _SECONDS).events(0.0)),
        ("one overhead sensor", from_overhead(Warehouse(1, 20, _TRACKS, _SECONDS).events(0.0))),
    ):
        count, (fusion, forecasts, risk) = costs(events)
        times = f"{forecasts:.0f} and {risk:.0f} ms a second, against {fusion:.0f}"
        what = f"Forecasts of {count:.0f} tracks and the risk of a {_SIDE:g} m site, with {fleet}"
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
