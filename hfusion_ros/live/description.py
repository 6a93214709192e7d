"""Which nodes a fleet file stands for. The launch files and `hfusion up` both start these."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hfusion_ros.errors import InputError
from hfusion_ros.names import FUSION_NAME
from hfusion_ros.sensing.map_file import load_map
from hfusion_ros.settings.loading import load_settings
from hfusion_ros.settings.schema import ros_name
from hfusion_ros.settings.values import topic

PACKAGE = "hfusion_ros"


class NodeDescription(NamedTuple):
    executable: str
    name: str
    parameters: dict[str, Any]
    namespace: str = ""

    def parameter_arguments(self) -> list[str]:
        """JSON is YAML with every text in quotes, so a sensor named 1 or `on` stays text."""
        pairs = (("-p", f"{name}:={json.dumps(value, ensure_ascii=False)}") for name, value in self.parameters.items())
        return [word for pair in pairs for word in pair]


def describe(
    config: Path,
    overrides: Sequence[str] = (),
    sensors: Sequence[str] | None = None,
    fusion: bool = True,
    use_sim_time: bool = False,
    namespace: str = "",
    fusion_name: str = FUSION_NAME,
) -> list[NodeDescription]:
    """The filters of `sensors` (None for all), and the fusion node. Bad settings fail here, before any starts."""
    config = config.expanduser().absolute()
    settings = load_settings(config, overrides)
    if settings.map.file:
        load_map(settings.map.file)
    shared: dict[str, Any] = {"config": str(config)} | ({"set": list(overrides)} if overrides else {})
    if use_sim_time:  # left out otherwise, so that an enclosing launch file can set it
        shared["use_sim_time"] = True
    namespace = _checked_namespace(namespace)
    nodes = [NodeDescription("fusion", _checked_name(fusion_name), shared, namespace)] if fusion else []
    for name in settings.sensors if sensors is None else sensors:
        settings.sensor(name)
        nodes.append(
            NodeDescription("local_filter", f"hfusion_filter_{ros_name(name)}", shared | {"sensor": name}, namespace)
        )
    return nodes


def _checked_name(name: str) -> str:
    if not (name.isascii() and name.isidentifier()):
        raise InputError(f"name: expected a node's name such as fusion_standby, not {name!r}")
    return name


def _checked_namespace(namespace: str) -> str:
    try:
        return namespace.strip("/") and topic(namespace).strip("/")
    except ValueError as error:
        raise InputError(f"namespace: {error}") from None
