"""What the fusion centre keeps of each sensor that it knows of."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from hfusion_ros.fusion.base import Report
from hfusion_ros.health import Health
from hfusion_ros.pipeline.centre.assessments import Assessor
from hfusion_ros.pipeline.centre.supplements import Supplements
from hfusion_ros.pipeline.inputs import Mounting
from hfusion_ros.sensing.polygons import Polygon, distances_from

# m from a zone. Neighbouring zones overlap by these, so both have a robot's tracks for long enough to agree on ids.
_ENTERING, _LEAVING = 3.0, 5.0
_OFTEN_LATE, _FADING = 0.2, 0.01  # the share of densities, and the weight of the newest in it


class Member:
    def __init__(self) -> None:
        self.health, self.supplements = Health(), Supplements()
        self.elsewhere: bool | None = None  # than in the zone; None until it has said where it is
        self.unheard = 0.0  # s
        self.mounting: Callable[[], Mounting | None] = lambda: None  # known only where its filter runs too
        self._late_share, self._delays = 0.0, deque[float](maxlen=round(1 / _FADING))
        self.start_again()

    def start_again(self) -> None:
        """For a fusion rule that knows nothing of it."""
        self.assessor = Assessor(self.health, lambda: self.mounting())
        self.latest: Report | None = None

    def locate(self, place: complex, zone: Polygon | None) -> None:
        margin = _LEAVING if self.elsewhere is False else _ENTERING
        self.elsewhere = zone is not None and bool(distances_from(zone, np.array(place)) > margin)

    def use(self, report: Report, late: bool) -> None:
        health, gap = self.health, report.sequence - self.latest.sequence - 1 if self.latest else 0
        health.used += 1
        self._note_lateness(late)
        health.note("lost", "densities were lost on the way; check the network", max(gap, 0))
        health.note("restarted", "its filter has started again; if nobody restarted it, look in its log", gap < -1)
        self.latest = report
        self.assessor.hear(report)

    def _note_lateness(self, late: bool) -> None:
        """A late density goes into the next output, so only many of them do harm."""
        self._late_share += _FADING * (late - self._late_share)
        if late:
            self._delays.append(self.health.longest_delay)
        if late and self._late_share > _OFTEN_LATE:
            enough = math.ceil(12 * max(self._delays)) / 10
            self.health.note("late", f"its densities miss their output; set timing.deadline to {enough:g} or more")
        elif late:
            self.health.tally("late")
