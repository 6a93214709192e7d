"""Learn how far behind a lidar's returns the others put an object: it sees only the near side.

No change of pose makes up for that in a sensor that looks all round.
"""

from __future__ import annotations

from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.outcome import TRUSTED, Outcome
from hfusion_ros.sensing.view import as_complex, as_points

_PRIOR, _MEMORY = 50.0, 1000.0  # in detections
_OUTLIER = 0.3  # m
_LEAK = 0.1  # pulls it to zero where the others look from the same side, and would follow


class Depth:
    def __init__(self) -> None:
        self._metres, self._samples = 0.0, 0.0

    def correct(self, reported: Measurements) -> Measurements:
        if not self._metres:
            return reported
        return reported._replace(points=reported.points + as_points(self._metres * reported.rays / abs(reported.rays)))

    def learn(self, scan: Outcome, sensor: int) -> None:
        """From trusted tracks that another sensor has updated last."""
        if not scan.view.free_range:
            return
        prior, rows = scan.prior, scan.association.rows
        shared = (prior.existence[rows] > TRUSTED) & (prior.tracks.records["sensor"][rows] != sensor)
        rows, columns = rows[shared], scan.association.columns[shared]
        rays, gaps = scan.measurements.rays[columns], prior.means[rows, :2] - scan.measurements.points[columns]
        behind = (as_complex(gaps) * abs(rays) / rays).real.clip(-_OUTLIER, _OUTLIER)
        self._samples = min(self._samples + len(rows), _MEMORY)
        self._metres += float((behind - _LEAK * self._metres).sum()) / (_PRIOR + self._samples)
