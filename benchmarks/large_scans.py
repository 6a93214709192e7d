"""How the cost of one sensor's scan grows with its objects, at the same density: grouping, filter and fusion."""

from __future__ import annotations

import math
import multiprocessing
import tracemalloc
from time import process_time

import numpy as np

from hfusion_ros.api import FieldOfView, Noise, Report, SensorModel, View, make_filter, make_fuser
from hfusion_ros.detection.grouping import Grouping
from hfusion_ros.detection.targets import Detections
from hfusion_ros.sensing.view import as_points

FEW, MANY = 100, 1000
_AREA, _NOISE, _DETECTED, _CLUTTER = 10.0, 0.1, 0.9, 0.02  # m^2 an object, m, a probability, and false for each true
_SCANS, _WARM_UP, _ROUNDS = 60, 20, 5


def scans(count: int) -> tuple[View, list[np.ndarray]]:
    """People walk round a sensor, in a disc that grows with their number. They cast shadows, yet are found in them."""
    random, radius = np.random.default_rng(0), math.sqrt(count * _AREA / math.pi)
    model = SensorModel(
        FieldOfView((0, 1.05 * radius)), Noise(xy_std=(_NOISE, _NOISE)), ((math.inf, _DETECTED),), _CLUTTER * count
    )

    def anywhere(number: int) -> np.ndarray:
        return radius * np.sqrt(random.random(number)) * np.exp(2j * np.pi * random.random(number))

    places, found = anywhere(count), []
    turns = np.exp(0.1j * random.uniform(-1.2, 1.2, count) / np.maximum(np.abs(places), 1))
    for _ in range(_SCANS):
        places = places * turns
        seen = np.append(places[random.random(count) < _DETECTED], anywhere(random.poisson(_CLUTTER * count)))
        found.append(as_points(seen) + random.normal(0, _NOISE, (len(seen), 2)))
    return View("sensor", model, height=3.0), found


def seconds(view: View, found: list[np.ndarray]) -> float:
    grouping, local, fuser, times = Grouping(None, 0.5), make_filter(), make_fuser(), []
    for index, points in enumerate(found):
        started, time = process_time(), index / 10
        points = grouping.group(Detections(points, None, None), view, returns=False).points
        fuser.add(Report(time, view, local.step(time, view, points)))
        fuser.fuse(time)
        times.append(process_time() - started)
    return float(np.mean(times[_WARM_UP:]))


def peak_memory(count: int) -> int:
    """In a new process: the compiled loops keep arrays for reuse, and those of an earlier run would go uncounted."""
    seconds(*scans(5))  # for what is imported on first use
    scene = scans(count)
    tracemalloc.start()
    seconds(*scene)
    return tracemalloc.get_traced_memory()[1]


def measure() -> list[tuple[str, str]]:
    scenes = scans(FEW), scans(MANY)
    few, many = 1000 * np.median([[seconds(*scene) for scene in scenes] for _ in range(_ROUNDS)], axis=0)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        memory = pool.apply(peak_memory, [MANY]) / pool.apply(peak_memory, [FEW])
    text = f"{many / few:.1f} times the time ({many:.1f} ms against {few:.2f} ms), {memory:.1f} times the memory"
    return [(f"A scan of {MANY:,} objects against one of {FEW}", text)]
