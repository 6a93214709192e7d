"""Settings as ROS parameters."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from hfusion_ros.errors import InputError
from hfusion_ros.settings.loading import SHARED, as_content, load_settings
from hfusion_ros.settings.schema import Settings

_OWN_PARAMETERS = ("config", "sensor", "set", "use_sim_time", "start_type_description_service", "qos_overrides")


def required_text(node: Node, name: str) -> str:
    value = node.get_parameter(name).value if node.has_parameter(name) else None
    if value in (None, ""):
        raise InputError(f"the parameter `{name}` is required: --ros-args -p {name}:=...")
    return str(value)


def read_settings(node: Node) -> Settings:
    """Every key of the fleet file is also a parameter, which wins over the file."""
    given = {name: parameter.value for name, parameter in node.get_parameters_by_prefix("").items()}
    values = {name: value for name, value in given.items() if name.split(".")[0] not in _OWN_PARAMETERS}
    values = {name: list(value) if hasattr(value, "tolist") else value for name, value in values.items()}
    overrides = given.get("set") or []
    overrides = [overrides] if isinstance(overrides, str) else overrides
    settings = load_settings(Path(required_text(node, "config")).expanduser(), overrides, values)
    for name, value in _flattened(as_content(settings), ""):
        if name not in given and not name.startswith(("sensors.", SHARED)):
            node.declare_parameter(name, value, ParameterDescriptor(read_only=True))
    node.add_on_set_parameters_callback(_refuse_changes)
    return settings


def _flattened(content: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        yield from _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def _refuse_changes(parameters: list[Any]) -> Any:
    allowed = all(parameter.name == "use_sim_time" for parameter in parameters)
    return SetParametersResult(successful=allowed, reason="" if allowed else "settings are read once; restart the node")
