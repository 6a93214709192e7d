"""The topics that fusion publishes. The node and replay's output bag share this list."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from hfusion_ros.fusion.averaging.fuser import MIXTURE_RULES
from hfusion_ros.messages.common import Fields
from hfusion_ros.messages.densities import MIXTURE, MULTI_BERNOULLI, density_fields
from hfusion_ros.messages.detections import DETECTION_ARRAY, LASER_SCAN, MARKER_ARRAY, POINT_CLOUD, POSE_ARRAY
from hfusion_ros.messages.markers import Markers
from hfusion_ros.messages.nav2 import Obstacles, clearing_fields
from hfusion_ros.messages.surroundings import GRID, grid_fields
from hfusion_ros.messages.tracks import TRACK_ARRAY, track_array_fields, track_detection_fields, track_pose_fields
from hfusion_ros.messages.weight_grids import WeightGrids
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre, Output
from hfusion_ros.settings.schema import Settings, ros_name

TRACKS_TOPIC = "hfusion/tracks"
MAP_TOPIC = "hfusion/map"


class Publication(NamedTuple):
    topic: str
    type_name: str
    build: Callable[[Output], Fields]  # called only if somebody listens
    for_display: bool = False
    every: int = 1  # outputs

    def is_due(self, output: Output) -> bool:
        return output.number % self.every == 0


def density_type(settings: Settings) -> str:
    """The type of the local densities."""
    return MIXTURE if settings.filter_name == "gm-phd" else MULTI_BERNOULLI


def weight_topic(sensor: str) -> str:
    return f"hfusion/sensors/{ros_name(sensor)}/weight"


def publications(centre: FusionCentre) -> list[Publication]:
    settings, markers = centre.settings, Markers(centre.settings)
    frame, each_second = settings.world_frame, max(round(settings.rate), 1)

    def tracks(build: Callable[..., Fields]) -> Callable[[Output], Fields]:
        return lambda output: build(output.time, frame, output.tracks)

    def density(output: Output) -> Fields:
        return density_fields(output.time, frame, output.density, output.number, settings.motion.acceleration_std)

    @lru_cache(maxsize=1)
    def grids(output: Output) -> WeightGrids:
        return WeightGrids([report.view for report in output.reports.values()], centre.weighting)

    def grid(sensor: str | None, output: Output) -> Fields:
        return grid_fields(output.time, frame, grids(output).weight(sensor) if sensor else grids(output).blind_spots())

    return [
        Publication(TRACKS_TOPIC, TRACK_ARRAY, tracks(track_array_fields)),
        Publication("hfusion/poses", POSE_ARRAY, tracks(track_pose_fields)),
        Publication("hfusion/density", MIXTURE if settings.method in MIXTURE_RULES else MULTI_BERNOULLI, density),
        Publication("hfusion/detections", DETECTION_ARRAY, tracks(track_detection_fields), True),
        Publication("hfusion/track_markers", MARKER_ARRAY, markers.tracks, True),
        Publication("hfusion/sensor_markers", MARKER_ARRAY, markers.sensors, True, max(each_second // 5, 1)),
        Publication("hfusion/nav2/obstacles", POINT_CLOUD, Obstacles(settings).fields, True, max(each_second // 5, 1)),
        Publication("hfusion/nav2/clearing", LASER_SCAN, partial(clearing_fields, frame), True, each_second),
        Publication("hfusion/blind_spots", GRID, partial(grid, None), True, each_second),
        *(Publication(weight_topic(name), GRID, partial(grid, name), True, each_second) for name in settings.sensors),
    ]
