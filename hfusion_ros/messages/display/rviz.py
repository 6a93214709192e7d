"""An rviz configuration for one fleet: its frame, its scale and its topics."""

from __future__ import annotations

import math
from typing import Any

from hfusion_ros.messages.detections import LASER_SCAN
from hfusion_ros.messages.display.markers import USUAL_REACH
from hfusion_ros.messages.display.scan_markers import SCANS_TOPIC
from hfusion_ros.messages.display.view_frame import view_frame
from hfusion_ros.messages.outputs import (
    FORECAST_MARKERS_TOPIC,
    MAP_TOPIC,
    RISK_TOPIC,
    TRACK_MARKERS_TOPIC,
    output_topic,
    weight_topic,
)
from hfusion_ros.settings.schema import SensorSettings, Settings


def rviz_config(settings: Settings, namespace: str = "") -> dict[str, Any]:
    """Topics are relative, so they follow the `namespace` that rviz runs in."""
    return {
        "Panels": [{"Class": "rviz_common/Displays", "Name": "Displays"}],
        "Visualization Manager": {
            "Global Options": {"Fixed Frame": settings.world_frame, "Background Color": "30; 33; 38"},
            "Displays": _displays(settings),
            "Tools": [{"Class": f"rviz_default_plugins/{tool}"} for tool in ("MoveCamera", "FocusCamera", "Measure")],
            "Views": {"Current": _camera(settings, namespace)},
        },
        "Window Geometry": {"Width": 1400, "Height": 900},
    }


def _displays(settings: Settings) -> list[dict[str, Any]]:
    def fused(topic: str) -> str:
        return output_topic(settings, topic)

    has_map = settings.map.topic or settings.map.file
    return [
        _display("MarkerArray", "Tracks", fused(TRACK_MARKERS_TOPIC)),
        _display("MarkerArray", "Forecasts", fused(FORECAST_MARKERS_TOPIC)),
        _display("MarkerArray", "Sensors", fused("hfusion/sensor_markers")),
        # Every robot sends these, and one that is lost on Wi-Fi is not worth sending again.
        _display("MarkerArray", "Scans", SCANS_TOPIC, reliability="Best Effort", depth=100),
        *([_grid("Map", fused(MAP_TOPIC), "map", True, "Transient Local")] if has_map else []),
        _grid("Risk", fused(RISK_TOPIC), "costmap", False),
        _grid("Blind spots", fused("hfusion/blind_spots"), "map", False),
        *(_grid(f"Weight of {name}", fused(weight_topic(name)), "costmap", False) for name in settings.sensors),
    ]


def _camera(settings: Settings, namespace: str) -> dict[str, Any]:
    """Far enough to take in the fixed sensors, and what a sensor in the middle sees."""
    sensors = settings.sensors.values()
    reach = max(map(_reach, sensors), default=USUAL_REACH)
    places = [sensor.pose.position[:2] for sensor in sensors if sensor.pose.position]
    spread = math.hypot(*(max(axis) - min(axis) for axis in zip(*places, strict=True)))
    return {
        "Class": "rviz_default_plugins/Orbit",
        "Target Frame": view_frame(settings, namespace),
        "Focal Point": {"X": 0.0, "Y": 0.0, "Z": 0.0},
        "Distance": 3.2 * reach + spread,
        "Pitch": 1.3,
        "Yaw": 4.712,
    }


def _reach(sensor: SensorSettings) -> float:
    if sensor.type == LASER_SCAN or not (sensor.fov.range or sensor.fov.polygon):
        return USUAL_REACH
    return sensor.model().field_of_view.ranges[1]


def _display(
    kind: str, name: str, topic: str, durability: str = "Volatile", reliability: str = "Reliable", depth: int = 5
) -> dict[str, Any]:
    quality = {
        "Depth": depth,
        "Durability Policy": durability,
        "History Policy": "Keep Last",
        "Reliability Policy": reliability,
    }
    return {
        "Class": f"rviz_default_plugins/{kind}",
        "Name": name,
        "Enabled": True,
        "Value": True,
        "Topic": quality | {"Value": topic},
    }


def _grid(name: str, topic: str, scheme: str, enabled: bool, durability: str = "Volatile") -> dict[str, Any]:
    """One that is shown from the start is fainter, so that every sensor's colour can be read on it."""
    looks = {"Color Scheme": scheme, "Alpha": 0.2 if enabled else 0.35, "Draw Behind": True}
    return _display("Map", name, topic, durability) | {"Enabled": enabled, "Value": enabled} | looks
