"""Settings as ROS parameters."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from hfusion_ros.errors import InputError
from hfusion_ros.settings.keys import Key, keys_of
from hfusion_ros.settings.loading import as_content, load_settings
from hfusion_ros.settings.schema import FILTER, FUSION, Settings
from hfusion_ros.text_files import parse_yaml

_OWN_PARAMETERS = ("config", "sensor", "set", "use_sim_time", "start_type_description_service", "qos_overrides")


def required_text(node: Node, name: str) -> str:
    value = node.get_parameter(name).value if node.has_parameter(name) else None
    if value in (None, ""):
        raise InputError(f"the parameter `{name}` is required: --ros-args -p {name}:=...")
    return str(value)


def read_settings(node: Node) -> Settings:
    """Every key of the fleet file is also a parameter, which wins over the file."""
    given = {name: parameter.value for name, parameter in node.get_parameters_by_prefix("").items()}
    values = {name: _content(name, value) for name, value in given.items() if name.split(".")[0] not in _OWN_PARAMETERS}
    overrides = given.get("set") or []
    overrides = [overrides] if isinstance(overrides, str) else overrides
    return load_settings(Path(required_text(node, "config")).expanduser(), overrides, values)


class Parameters:
    """Shows the settings, and takes changes to those that may change in this node."""

    def __init__(self, node: Node, settings: Settings, sensor: str | None, apply: Callable[[Settings], None]) -> None:
        """`sensor` is a filter's own, and None for the fusion node."""
        self._settings, self._apply = settings, apply
        self._live: dict[str, Key] = {}
        for key in keys_of(settings, sensor):
            is_live, value = (FUSION if sensor is None else FILTER) in key.live, as_content(key.value(settings))
            if is_live:
                self._live[key.name] = key
            if node.has_parameter(key.name):
                node.undeclare_parameter(key.name)
            if is_live or value is not None:
                node.declare_parameter(key.name, _parameter(value), _descriptor(key, is_live), ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)

    def _on_set(self, parameters: list[Any]) -> Any:
        settings = self._settings
        try:
            for parameter in parameters:
                if parameter.name != "use_sim_time":
                    settings = self._changed(settings, parameter.name, parameter.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if settings != self._settings:
            self._settings = settings
            self._apply(settings)
        return SetParametersResult(successful=True)

    def _changed(self, settings: Settings, name: str, value: Any) -> Settings:
        if name not in self._live:
            raise InputError(f"{name} is read once; restart the node")
        if value is None:
            raise InputError(f"{name} cannot be deleted; set it to the text null for its default")
        return self._live[name].changed(settings, _content(name, value))


def _descriptor(key: Key, is_live: bool) -> Any:
    """A live one's type is dynamic, so that 2 will do for 2.0."""
    descriptor = ParameterDescriptor(description=key.meaning, read_only=not is_live, dynamic_typing=is_live)
    if is_live and key.range:
        descriptor.floating_point_range = [FloatingPointRange(from_value=key.range[0], to_value=key.range[1])]
    if not is_live:
        descriptor.additional_constraints = "This node reads it once, at its start."
    return descriptor


def _parameter(content: Any) -> Any:
    """ROS has no lists of lists, so those are text."""
    nested = isinstance(content, list) and any(isinstance(item, list) for item in content)
    return json.dumps(content) if nested else content


def _content(name: str, value: Any) -> Any:
    if isinstance(value, str) and (value == "null" or value.startswith("[")):
        return parse_yaml(value, name)
    return list(value) if hasattr(value, "tolist") else value
