"""How time and memory grow with the fleet and with the map."""

from __future__ import annotations

import tracemalloc
from dataclasses import replace
from time import process_time

import numpy as np

from hfusion_ros.api import Grid, Report, make_filter, make_fuser
from hfusion_ros.simulation.ideal import Event
from hfusion_ros.simulation.messages import Sweep
from hfusion_ros.simulation.warehouse import Warehouse
from hfusion_ros.tables import Snapshot

_SECONDS, _WARM_UP, _ROUNDS = 8.0, 20, 3


def run(events: list[Event]) -> np.ndarray:
    """Seconds in the filters and the fusion, for each step."""
    filters, fuser, steps, started = {}, make_fuser(), [], process_time()
    for event in events:
        if isinstance(event, Sweep):
            time, view, points, _ = event
            local = filters.get(view.name) or filters.setdefault(view.name, make_filter())
            fuser.add(Report(time, view, local.step(time, view, points)))
        elif isinstance(event, Snapshot):
            fuser.fuse(event.time)
            steps.append(process_time())
    return np.diff(steps, prepend=started)[_WARM_UP:]


def costs(*scenes: list[Event]) -> list[float]:
    """The mean of each step's median over some rounds, in which the scenes take turns."""
    rounds = [[run(events) for events in scenes] for _ in range(_ROUNDS)]
    return [np.median(times, axis=0).mean() for times in zip(*rounds, strict=True)]


def peak_memory(events: list[Event]) -> int:
    tracemalloc.start()
    run(events)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def tiled(grid: Grid, side: int) -> Grid:
    """The hall, repeated to fill a square."""
    return replace(grid, cells=np.pad(grid.cells, [(0, side - size) for size in grid.cells.shape], "wrap"))


def on_map(events: list[Event], side: int) -> list[Event]:
    grids = {
        grid: tiled(grid, side) for grid in {event.view.obstacles[0] for event in events if isinstance(event, Sweep)}
    }
    return [
        event._replace(view=replace(event.view, obstacles=(grids[event.view.obstacles[0]],)))
        if isinstance(event, Sweep)
        else event
        for event in events
    ]


def measure() -> list[tuple[str, str]]:
    def hall(robots: int, people: int) -> list[Event]:
        return list(Warehouse(1, robots, people, _SECONDS).events())

    small, large, usual = hall(5, 50), hall(50, 500), hall(4, 12)
    few, many = costs(small, large)
    near, far = costs(on_map(usual, 400), on_map(usual, 4000))
    memory = peak_memory(large) / peak_memory(small)
    return [
        (
            "50 sensors and 500 objects against a tenth of each",
            f"{many / few:.1f} times the time, {memory:.1f} the memory",
        ),
        ("A 4000 x 4000 map against 400 x 400", f"{far / near:.2f} times the time a step"),
    ]
