"""A simulated hour of the warehouse through the whole pipeline: does it grow, or slow down?

The work in a step follows the scene. So the last minute is also given to a pipeline that is five minutes
old, and the two take turns on the same messages.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Iterator
from itertools import tee
from pathlib import Path
from time import process_time

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the nodes, and before NumPy is imported

from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.reading import open_recording
from hfusion_ros.evaluation.markdown import table
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.simulation.recording import write_recording
from hfusion_ros.simulation.scene import START
from hfusion_ros.simulation.warehouse import Warehouse

MINUTES, YOUNG = 60, 5


def megabytes() -> float:
    """Without the pages of files, among which is the bag's."""
    _, resident, files = map(int, Path("/proc/self/statm").read_text().split()[:3])
    return (resident - files) * os.sysconf("SC_PAGE_SIZE") / 1e6


def steps(fleet: Fleet, messages: Iterable[Message]) -> Iterator[tuple[int, float]]:
    """The minute, from 1, and the processor time of each output. Reading the bag is not counted."""
    reading = 0.0

    def read() -> Iterator[Message]:
        nonlocal reading
        paused = process_time()
        for message in messages:
            reading += process_time() - paused
            yield message
            paused = process_time()

    started = process_time()
    for result in fleet.run(read()):
        if isinstance(result, Output):
            yield int((result.time - START) // 60) + 1, process_time() - started - reading
            started, reading = process_time(), 0.0


def main() -> None:
    scene = Warehouse(1, duration=60.0 * MINUTES - 0.1)
    with tempfile.TemporaryDirectory() as scratch:
        write_recording(scene, Path(scratch))
        with open_recording([Path(scratch, "bag")], print) as bag:
            old, young = Fleet(scene.settings), Fleet(scene.settings)
            first, second = tee(bag.messages(old.inputs))
            late = (message for message in second if message.time >= START + 60 * (MINUTES - YOUNG))
            costs, sizes, young_costs, young_steps = {}, {}, {}, steps(young, late)
            for minute, cost in steps(old, first):
                costs[minute], sizes[minute] = costs.get(minute, 0.0) + cost, megabytes()
                if minute > MINUTES - YOUNG:
                    young_costs[minute] = young_costs.get(minute, 0.0) + next(young_steps, (0, 0.0))[1]
                else:
                    while next(second).time < old.now - 1:  # or `tee` would keep the whole hour
                        pass
    scale = 1000 / (60 * scene.settings.rate)
    rows = [
        ("Memory of the process (MB)", sizes[YOUNG], sizes[MINUTES]),
        ("ms a step", scale * costs[YOUNG], scale * costs[MINUTES]),
        ("ms a step, on the same scans", scale * young_costs[MINUTES], scale * costs[MINUTES]),
    ]
    cells = [(name, f"{early:.2f}", f"{late:.2f}", f"{late / early:.3f}") for name, early, late in rows]
    print(table(["", f"minute {YOUNG}", f"minute {MINUTES}", "ratio"], cells))


if __name__ == "__main__":
    main()
