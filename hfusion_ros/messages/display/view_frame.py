"""A frame in the middle of the fleet, for rviz's camera to follow.

Where robots are is not known when rviz's configuration is written, and a frame is all that can move its camera later.
"""

from __future__ import annotations

from statistics import median

from hfusion_ros.messages.common import Fields
from hfusion_ros.messages.display.markers import reach_of
from hfusion_ros.messages.outputs import output_topic
from hfusion_ros.messages.surroundings import transform_fields
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.settings.schema import Settings

TF_TOPIC = "/tf"
_SLACK = 0.2  # of the sensors' range


def view_frame(settings: Settings, namespace: str = "") -> str:
    """Named like a topic, since fleets in several namespaces may share one tf."""
    name = output_topic(settings, "hfusion/view")
    return (name if name.startswith("/") else f"{namespace}/{name}").lstrip("/")


class ViewFrame:
    """It stands still while robots mill about, and is drawn along once they drive off."""

    def __init__(self, settings: Settings, namespace: str = "") -> None:
        self._world, self.name = settings.world_frame, view_frame(settings, namespace)
        self._place, self._known = 0j, set[str]()

    def fields(self, output: Output) -> Fields:
        if output.reports:
            self._follow(output)
        place = self._place
        return {"transforms": [transform_fields(output.time, self._world, self.name, place.real, place.imag, 0.0)]}

    def _follow(self, output: Output) -> None:
        views = [report.view for report in output.reports.values()]
        reach = median(map(reach_of, output.reports.values()))
        places = [view.pose.place for view in views]
        middle = _middle(places)
        nearest = min(places, key=lambda place: abs(place - middle))
        goal = _within(middle, nearest, reach)  # the ground between robots that are far apart is empty
        self._place = _within(self._place, goal, _SLACK * reach) if self._known >= set(output.reports) else goal
        self._known.update(output.reports)


def _middle(places: list[complex]) -> complex:
    xs, ys = [place.real for place in places], [place.imag for place in places]
    return complex(min(xs) + max(xs), min(ys) + max(ys)) / 2


def _within(place: complex, centre: complex, radius: float) -> complex:
    """The nearest point of a disc."""
    distance = abs(place - centre)
    return place if distance <= radius else centre + (place - centre) * radius / distance
