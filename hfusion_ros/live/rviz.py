"""An rviz configuration for one fleet: its frame, its scale and its topics."""

from __future__ import annotations

from typing import Any

from hfusion_ros.messages.outputs import MAP_TOPIC, output_topic, weight_topic
from hfusion_ros.settings.schema import Settings


def rviz_config(settings: Settings) -> dict[str, Any]:
    """Topics are relative, so they follow the namespace that rviz runs in."""
    sensors = settings.sensors.values()
    reach = max((sensor.fov.range[1] for sensor in sensors if sensor.fov.range), default=12.0)
    places = [sensor.pose.position for sensor in sensors if sensor.pose.position] or [(0.0, 0.0)]
    x, y = (sum(place[axis] for place in places) / len(places) for axis in (0, 1))
    displays = [
        *([_grid("Map", MAP_TOPIC, "map", True, "Transient Local")] if settings.map.topic or settings.map.file else []),
        _grid("Blind spots", "hfusion/blind_spots", "map", False),
        *(_grid(f"Weight of {name}", weight_topic(name), "costmap", False) for name in settings.sensors),
        _display("MarkerArray", "Sensors", "hfusion/sensor_markers", True),
        _display("MarkerArray", "Tracks", "hfusion/track_markers", True),
    ]
    for display in displays:
        display["Topic"]["Value"] = output_topic(settings, display["Topic"]["Value"])
    camera = {"Class": "rviz_default_plugins/Orbit", "Distance": 4 * reach, "Pitch": 1.3, "Yaw": 4.712}
    return {
        "Panels": [{"Class": "rviz_common/Displays", "Name": "Displays"}],
        "Visualization Manager": {
            "Global Options": {"Fixed Frame": settings.world_frame, "Background Color": "30; 33; 38"},
            "Displays": displays,
            "Tools": [{"Class": f"rviz_default_plugins/{tool}"} for tool in ("MoveCamera", "FocusCamera", "Measure")],
            "Views": {"Current": camera | {"Focal Point": {"X": x, "Y": y, "Z": 0.0}}},
        },
        "Window Geometry": {"Width": 1400, "Height": 900},
    }


def _display(kind: str, name: str, topic: str, enabled: bool, durability: str = "Volatile") -> dict[str, Any]:
    quality = {
        "Depth": 5,
        "Durability Policy": durability,
        "History Policy": "Keep Last",
        "Reliability Policy": "Reliable",
    }
    return {
        "Class": f"rviz_default_plugins/{kind}",
        "Name": name,
        "Enabled": enabled,
        "Value": enabled,
        "Topic": quality | {"Value": topic},
    }


def _grid(name: str, topic: str, scheme: str, enabled: bool, durability: str = "Volatile") -> dict[str, Any]:
    return _display("Map", name, topic, enabled, durability) | {
        "Color Scheme": scheme,
        "Alpha": 0.35,
        "Draw Behind": True,
    }
