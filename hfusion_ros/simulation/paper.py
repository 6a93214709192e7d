"""The two cases of the paper's section VII. Its figure of the scene is lost, so the layout is ours."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hfusion_ros.messages.detections import POSE_ARRAY
from hfusion_ros.sensing.view import View
from hfusion_ros.simulation.ideal import Event, IdealScene, Poses
from hfusion_ros.simulation.scene import START, sweep, truth

SECONDS = 80
SENSORS = [(x, y) for y in (-550.0, 550.0) for x in (-1100.0, 0.0, 1100.0)]
OBJECTS = np.array([  # first second, last second, x, y, vx, vy
    (1, 80, -1700, -900, 16, 7), (1, 70, -1500, 1000, 18, -6), (1, 80, 1700, 900, -17, -5),
    (10, 80, 1600, -1100, -14, 10), (10, 60, -300, -1300, 6, 18), (20, 80, 300, 1300, -5, -19),
    (20, 80, -1900, 100, 20, 2), (30, 80, 1900, -100, -20, 4), (30, 70, -600, 0, 17, 8),
    (40, 80, 600, -200, -10, -16), (40, 80, -900, -1200, 19, 1), (50, 80, 900, 1200, -19, -2),
], float)  # fmt: skip


class PaperCase(IdealScene):
    """Case 1: short ranges, and detection that falls with range. Case 2: every sensor sees everything."""

    cutoff = 100.0

    def __init__(self, case: int, seed: int) -> None:
        names = [f"radar{number}" for number in range(1, len(SENSORS) + 1)]
        fleet = {
            "world_frame": "map",
            "rate": 1.0,
            "motion": {"acceleration_std": 0.1, "max_speed": 25.0, "survival_probability": 0.98},
            "fusion": {"u1": 1.0, "u2": 800.0},
            "sensors": {
                name: {
                    "topic": f"/{name}/detections",
                    "type": POSE_ARRAY,
                    "fov": {"range": [0, 1200 if case == 1 else 5000], "bearing_deg": [-180, 180]},
                    "noise": {"range_std": 20.0, "bearing_std_deg": 2.0},
                    "detection_probability": [[500, 0.98], [800, 0.8], [1200, 0.6]] if case == 1 else 0.98,
                    "clutter_per_scan": 5.0,
                }
                for name in names
            },
        }
        super().__init__(seed, fleet)
        self.views = [View(name, self._models[name], place) for name, place in zip(names, SENSORS, strict=True)]

    def events(self, start: float = START) -> Iterator[Event]:
        random = np.random.default_rng(self._seed)
        yield Poses(start, self.views, fixed=True)
        for second in range(1, SECONDS + 1):
            alive = np.flatnonzero((OBJECTS[:, 0] <= second) & (second <= OBJECTS[:, 1]))
            places = OBJECTS[alive, 2:4] + (second - OBJECTS[alive, :1]) * OBJECTS[alive, 4:]
            yield from (sweep(start + second, view, places, random) for view in self.views)
            yield truth(start + second, alive, places, self.views)
