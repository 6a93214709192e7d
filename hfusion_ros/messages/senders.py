"""The topics on which filters send to fusion, and how fusion comes to know of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from hfusion_ros import limits
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.columns import COLUMNS, read_columns
from hfusion_ros.messages.densities import MIXTURE, MULTI_BERNOULLI, SENSOR_VIEW, read_announcement, read_report
from hfusion_ros.messages.inputs import SENSORS_TOPIC, Input, columns_topic, density_topic, supplement_topic
from hfusion_ros.messages.outputs import density_type
from hfusion_ros.messages.supplements import SUPPLEMENT, read_supplement
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre
from hfusion_ros.pipeline.centre.supplements import ColumnSet, Supplement
from hfusion_ros.settings.schema import ros_name


class Senders:
    """A topic has a sensor's name in the letters that ROS allows. That stands in until the sensor gives its own."""

    def __init__(self, centre: FusionCentre) -> None:
        self._centre = centre
        self._names = {ros_name(name): name for name in centre.members}
        self._announced: set[str] = set()
        self.left_out: set[str] = set()  # of a closed fleet, by their ROS names

    @property
    def announcements(self) -> Input:
        """The only way to learn of a new filter under a Discovery Server."""
        return Input(SENSORS_TOPIC, (SENSOR_VIEW,), self._centre.health, self._take_announcement, counted=False)

    def wanted(self) -> set[str]:
        """The sensors to listen to, by their ROS names. One that will say when it is back need not be followed."""
        members = self._centre.members
        self._names = {key: name for key, name in self._names.items() if name in members}
        self._announced &= self._names.keys()
        return {key for key, name in self._names.items() if not (members[name].elsewhere and key in self._announced)}

    def note_topics(self, keys: Iterable[str]) -> None:
        """Of the densities that are published. Filters of the first release announce nothing else."""
        for key in keys:
            try:
                self._meet(self._names.get(key, key))
            except Refusal as refusal:
                self._centre.health.refused(refusal)

    def inputs(self, key: str) -> tuple[Input, Input, Input]:
        """A sensor's supplements, columns and densities."""
        centre, health = self._centre, self._centre.members[self._names[key]].health

        def take_part(read: Callable[[Any, str], Supplement | ColumnSet], message: Any, _: str, now: float) -> None:
            if (name := self._names.get(key)) in centre.members:
                centre.supplement(name, read(message, name), now)

        def take_density(message: Any, _: str, now: float) -> None:
            if (name := self._names.get(key)) in centre.members:
                if message.sensor.name != name and ros_name(message.sensor.name) == key:
                    name = self._own_name(message.sensor.name)
                centre.receive(read_report(message, name, centre.settings.world_frame), now)

        likely = density_type(centre.settings)
        return (
            Input(supplement_topic(key), (SUPPLEMENT,), health, partial(take_part, read_supplement), counted=False),
            Input(columns_topic(key), (COLUMNS,), health, partial(take_part, read_columns), counted=False),
            Input(
                density_topic(key), (MULTI_BERNOULLI, MIXTURE), health, take_density, likely_type=likely, direct=True
            ),
        )

    def _take_announcement(self, message: Any, _: str, __: float) -> None:
        name, place = read_announcement(message)
        if self._own_name(name) == name and self._meet(name, place):
            self._announced.add(ros_name(name))

    def _meet(self, name: str, place: complex | None = None) -> bool:
        if admitted := self._centre.settings.fleet.open or name in self._centre.settings.sensors:
            self._centre.meet(name, place)
            self._names[ros_name(name)] = name
        elif len(self.left_out) < limits.SENSORS:
            self.left_out.add(ros_name(name))
        return admitted

    def _own_name(self, name: str) -> str:
        """Let it replace the stand-in. Returns the name in force, which is another if two sensors have one ROS name."""
        key, members = ros_name(name), self._centre.members
        if key != name and key in members.keys() - self._centre.settings.sensors and members[key].elsewhere is None:
            members[name], self._names[key] = members.pop(key), name
        return self._names.get(key, name)
