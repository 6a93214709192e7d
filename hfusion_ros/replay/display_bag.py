"""A bag that stands alone in a viewer: all that the live nodes would have published, among what they were fed."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import yaml

from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.reading import Recording, Span, absolute
from hfusion_ros.bags.writing import Write, write_bag
from hfusion_ros.messages.detections import MARKER_ARRAY
from hfusion_ros.messages.display.map_display import MapDisplay
from hfusion_ros.messages.display.rviz import rviz_config
from hfusion_ros.messages.display.scan_markers import SCANS_TOPIC, ScanMarkers
from hfusion_ros.messages.display.view_frame import TF_TOPIC, ViewFrame
from hfusion_ros.messages.forecasts import PREDICTED_OBJECTS
from hfusion_ros.messages.outputs import MAP_TOPIC, Publications, output_topic
from hfusion_ros.messages.surroundings import GRID, TF_MESSAGE
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.local.local_tracker import Filtered
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.replay.input_copy import InputCopy


@contextmanager
def display_bag(
    path: Path, fleet: Fleet, recording: Recording, span: Span
) -> Iterator[Callable[[Filtered | Output], None]]:
    inputs, displays = InputCopy(fleet, recording, span), _Displays(fleet)
    with write_bag(path, inputs.types, inputs.latched) as write:
        merger = _Merger(write, inputs.messages(), max(span[0], 0.0))  # a latched message may be from before 0

        def record(result: Filtered | Output) -> None:
            for message in displays.of_output(result) if isinstance(result, Output) else displays.of_scan(result):
                merger.add(message._replace(time=fleet.time_in_bag(message.time)))
            if isinstance(result, Output):  # outputs come last, since they wait for the scans
                merger.write_until(fleet.time_in_bag(result.time))

        yield record
        merger.write_until(math.inf)
    (path / "hfusion.rviz").write_text(yaml.safe_dump(rviz_config(fleet.settings)))


class _Displays:
    """What the nodes publish when every topic has a listener."""

    def __init__(self, fleet: Fleet) -> None:
        settings = fleet.settings
        # Autoware's is large, and says nothing that a viewer is not shown otherwise.
        publications = Publications(fleet.centre, fleet.outlook)
        self._publications = [entry for entry in publications if entry.type_name != PREDICTED_OBJECTS]
        self._view = ViewFrame(settings)
        self._map, self._map_topic = MapDisplay(settings, fleet.surroundings), output_topic(settings, MAP_TOPIC)
        self._scans = {name: ScanMarkers(settings, name) for name in settings.sensors}

    def of_scan(self, filtered: Filtered) -> Iterator[Message]:
        if (markers := self._scans[filtered.report.view.name]).is_due(filtered):
            yield Message(filtered.report.time, absolute(SCANS_TOPIC), MARKER_ARRAY, markers.fields(filtered))

    def of_output(self, output: Output) -> Iterator[Message]:
        yield Message(output.time, TF_TOPIC, TF_MESSAGE, self._view.fields(output))
        if grid := self._map.news(output.time):
            yield Message(output.time, absolute(self._map_topic), GRID, grid)
        for entry in self._publications:
            if entry.is_due(output):
                yield Message(output.time, absolute(entry.topic), entry.type_name, entry.content(output))


class _Merger:
    """Writes the inputs and what is added in order of time. A message that comes too late takes the latest time."""

    def __init__(self, write: Write, inputs: Iterator[Message], start: float) -> None:
        self._write, self._inputs, self._time = write, inputs, start
        self._waiting: list[tuple[float, bool, int, Message]] = []  # at equal times, inputs come first
        self._numbers, self._has_begun = count(), False

    def add(self, message: Message, is_input: bool = False) -> None:
        heapq.heappush(self._waiting, (message.time, not is_input, next(self._numbers), message))

    def write_until(self, time: float) -> None:
        if not self._has_begun:  # no sooner, since the copy asks which frames the fleet has met
            self._has_begun = True
            self._add_input()
        while self._waiting and self._waiting[0][0] <= time:
            _, is_added, _, message = heapq.heappop(self._waiting)
            self._time = max(self._time, message.time)
            self._write(self._time, message.topic, message.type_name, message.content)
            if not is_added:
                self._add_input()

    def _add_input(self) -> None:
        if message := next(self._inputs, None):
            self.add(message, is_input=True)
