"""The topics that fusion publishes. The node and replay's output bag share this list."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple, TypeVar

from hfusion_ros.fusion.averaging.fuser import MIXTURE_RULES
from hfusion_ros.messages.cdr.tracks import track_array_bytes, track_pose_bytes
from hfusion_ros.messages.common import Fields
from hfusion_ros.messages.densities import MIXTURE, MULTI_BERNOULLI, density_fields
from hfusion_ros.messages.detections import DETECTION_ARRAY, LASER_SCAN, MARKER_ARRAY, POINT_CLOUD, POSE_ARRAY
from hfusion_ros.messages.display.markers import Markers
from hfusion_ros.messages.display.weight_grids import WeightGrids
from hfusion_ros.messages.forecasts import FORECAST_ARRAY, PREDICTED_OBJECTS, forecast_fields, predicted_object_fields
from hfusion_ros.messages.identities import IDENTITIES, has_identities, identities_fields
from hfusion_ros.messages.nav2 import clearing_fields, obstacle_fields
from hfusion_ros.messages.surroundings import GRID, grid_fields
from hfusion_ros.messages.tracks import TRACK_ARRAY, track_array_fields, track_detection_fields, track_pose_fields
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre, Output
from hfusion_ros.pipeline.centre.outlook import Outlook
from hfusion_ros.settings.schema import Settings, ros_name

TRACKS_TOPIC = "hfusion/tracks"
TRACK_MARKERS_TOPIC = "hfusion/track_markers"
FORECAST_MARKERS_TOPIC = "hfusion/forecast_markers"
RISK_TOPIC = "hfusion/risk"
MAP_TOPIC = "hfusion/map"
_Content = TypeVar("_Content")


class Publication(NamedTuple):
    topic: str
    type_name: str
    build: Callable[[Output], Fields]  # called only if somebody listens
    for_display: bool = False
    every: int = 1  # outputs
    pack: Callable[[Output], bytes] | None = None  # the same message as CDR, where that is quicker
    when: Callable[[Output], bool] = lambda _: True

    def is_due(self, output: Output) -> bool:
        return output.number % self.every == 0 and self.when(output)

    def content(self, output: Output) -> Fields | bytes:
        return (self.pack or self.build)(output)


def density_type(settings: Settings) -> str:
    """The type of the local densities."""
    return MIXTURE if settings.filter_name == "gm-phd" else MULTI_BERNOULLI


def weight_topic(sensor: str) -> str:
    return f"hfusion/sensors/{ros_name(sensor)}/weight"


def output_topic(settings: Settings, topic: str) -> str:
    return f"{settings.fleet.output}/{topic}" if settings.fleet.output else topic


class Publications:
    """Iterating gives those of the sensors that the centre takes at that time."""

    def __init__(self, centre: FusionCentre, outlook: Outlook | None = None) -> None:
        self._centre, self._markers, self._outlook = centre, Markers(centre.settings), outlook or Outlook(centre)
        self._grids = lru_cache(maxsize=1)(self._weight_grids)

    def __iter__(self) -> Iterator[Publication]:
        settings = self._centre.settings
        return (entry._replace(topic=output_topic(settings, entry.topic)) for entry in self._all(settings))

    def _all(self, settings: Settings) -> list[Publication]:
        frame, each_second = settings.world_frame, max(round(settings.rate), 1)
        often, fused_type = max(each_second // 5, 1), MIXTURE if settings.method in MIXTURE_RULES else MULTI_BERNOULLI
        sensors, outlook = self._centre.taken, self._outlook

        def tracks(build: Callable[..., _Content]) -> Callable[[Output], _Content]:
            return lambda output: build(output.time, frame, output.tracks)

        def tracks_are_named(output: Output) -> bool:
            return has_identities(output.tracks)

        return [
            Publication(TRACKS_TOPIC, TRACK_ARRAY, tracks(track_array_fields), pack=tracks(track_array_bytes)),
            Publication("hfusion/identities", IDENTITIES, tracks(identities_fields), when=tracks_are_named),
            Publication("hfusion/poses", POSE_ARRAY, tracks(track_pose_fields), pack=tracks(track_pose_bytes)),
            Publication("hfusion/density", fused_type, self._density),
            Publication("hfusion/detections", DETECTION_ARRAY, tracks(track_detection_fields), True),
            Publication(TRACK_MARKERS_TOPIC, MARKER_ARRAY, self._markers.tracks, True),
            Publication("hfusion/sensor_markers", MARKER_ARRAY, self._markers.sensors, True, often),
            Publication("hfusion/forecasts", FORECAST_ARRAY, self._forecasts, True, when=outlook.has_forecast),
            Publication(FORECAST_MARKERS_TOPIC, MARKER_ARRAY, self._forecast_markers, True, when=outlook.has_forecast),
            Publication(RISK_TOPIC, GRID, self._risk, True, when=outlook.is_step),
            Publication("hfusion/autoware/objects", PREDICTED_OBJECTS, self._predicted_objects, True),
            Publication("hfusion/nav2/obstacles", POINT_CLOUD, self._outlines, True, often),
            Publication("hfusion/nav2/clearing", LASER_SCAN, partial(clearing_fields, frame), True, each_second),
            Publication("hfusion/blind_spots", GRID, partial(self._grid, None), True, each_second),
            *(Publication(weight_topic(name), GRID, partial(self._grid, name), True, each_second) for name in sensors),
        ]

    def _density(self, output: Output) -> Fields:
        frame, motion = self._centre.settings.world_frame, self._centre.settings.motion
        return density_fields(output.time, frame, output.density, output.number, motion.acceleration_std)

    def _outlines(self, output: Output) -> Fields:
        return obstacle_fields(self._centre.settings.world_frame, output, self._outlook, self._centre.settings.nav2)

    def _forecasts(self, output: Output) -> Fields:
        return forecast_fields(output.time, self._centre.settings.world_frame, self._outlook.forecast(output))

    def _forecast_markers(self, output: Output) -> Fields:
        return self._markers.forecasts(output, self._outlook.forecast(output))

    def _predicted_objects(self, output: Output) -> Fields:
        settings, (rows, _) = self._centre.settings, self._outlook.strangers(output)
        tracks, forecast = output.tracks.take(rows), self._outlook.forecast(output).take(rows)
        return predicted_object_fields(output.time, settings.world_frame, tracks, forecast, settings.motion.model())

    def _risk(self, output: Output) -> Fields:
        return grid_fields(output.time, self._centre.settings.world_frame, self._outlook.risk(output))

    def _grid(self, sensor: str | None, output: Output) -> Fields:
        grid = self._grids(output).weight(sensor) if sensor else self._grids(output).blind_spots()
        return grid_fields(output.time, self._centre.settings.world_frame, grid)

    def _weight_grids(self, output: Output) -> WeightGrids:
        return WeightGrids(output.reports.values(), self._centre.weighting)
