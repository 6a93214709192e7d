"""From a fleet file and overrides to checked settings, and back."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from hfusion_ros import limits
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.choice import DEFAULT_METHOD
from hfusion_ros.settings.schema import SensorSettings, Settings, ros_name
from hfusion_ros.text_files import parse_yaml, read_yaml

SHARED = "sensor_defaults"


def load_settings(path: Path, overrides: Iterable[str] = (), values: Mapping[str, Any] | None = None) -> Settings:
    """Read a fleet file. `overrides` (KEY=VALUE) and `values` (by dotted key) win over it."""
    content = read_yaml(path)
    for key, value in [*map(_parse_override, overrides), *(values or {}).items()]:
        content = _with_value(content, key, value)
    try:
        settings = parse_settings(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if settings.map.file:
        file = (path.parent / Path(settings.map.file).expanduser()).absolute()
        settings = replace(settings, map=replace(settings.map, file=str(file)))
    return settings


def parse_settings(content: Mapping[str, Any]) -> Settings:
    content = dict(content)
    sensors, shared = _mapping(content.pop("sensors", None), "sensors"), _mapping(content.pop(SHARED, None), SHARED)
    settings = _parse(Settings, content, "")
    _parse(SensorSettings, shared, f"{SHARED}.")
    if not (sensors or settings.fleet.open) or len(sensors) > limits.SENSORS:
        raise InputError(f"sensors: expected 1 to {limits.SENSORS} sensors, each with a topic, not {len(sensors)}")
    for name, own in sensors.items():
        if not isinstance(name, str) or not 0 < len(name) <= limits.NAME_LETTERS:
            raise InputError(f"sensors: {str(name)[:30]} cannot be a sensor's name; use a short one, in quotes")
        merged = _merged(shared, _mapping(own, f"sensors.{name}"))
        settings.sensors[name] = _parse(SensorSettings, merged, f"sensors.{name}.")
    _check_together(settings)
    return settings


def parse_sensor(content: Mapping[str, Any]) -> SensorSettings:
    return _parse(SensorSettings, content, "")


def suspicious_values(settings: Settings) -> list[str]:
    """Warnings about values that are allowed, but probably slips."""
    found = []
    for name, sensor in settings.sensors.items():
        bearings = sensor.fov.bearing_deg
        if bearings and max(map(abs, bearings)) <= 2 * math.pi + 0.02:
            degrees = [round(math.degrees(bearing)) for bearing in bearings]
            found.append(f"sensors.{name}.fov.bearing_deg looks like radians; in degrees it is {degrees}")
        if sensor.noise.bearing_std_deg < 0.1:
            degrees_std = math.degrees(sensor.noise.bearing_std_deg)
            found.append(f"sensors.{name}.noise.bearing_std_deg looks like radians; in degrees it is {degrees_std:.2g}")
        if any(math.isclose(abs(sensor.pose.yaw_deg), turn * math.pi, abs_tol=0.005) for turn in (0.25, 0.5, 1, 1.5)):
            found.append(f"sensors.{name}.pose.yaw_deg looks like radians; give it in degrees")
    return found


def as_content(value: Any) -> Any:
    """Settings as the plain values of a fleet file. Unset keys are left out."""
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        items = ((key, as_content(item)) for key, item in value.items())
        return {key: item for key, item in items if item is not None and item != {}}
    if isinstance(value, tuple):
        everywhere = len(value) == 1 and isinstance(value[0], tuple) and value[0][0] == math.inf
        return value[0][1] if everywhere else [as_content(item) for item in value]
    return value


def dump_settings(content: Mapping[str, Any], flow: bool | None = None) -> str:
    return yaml.safe_dump(content, sort_keys=False, default_flow_style=flow, allow_unicode=True, width=math.inf)


def _parse(kind: type, content: Mapping[str, Any], prefix: str) -> Any:
    declared = {field.name: field.metadata for field in fields(kind)}
    parsed = {}
    for key, value in content.items():
        if key not in declared:
            raise InputError(f"{prefix}{key} is not a setting; {_suggestion(str(key), kind)}")
        if "section" in declared[key]:
            parsed[key] = _parse(declared[key]["section"], _mapping(value, prefix + key), f"{prefix}{key}.")
        elif "sections" in declared[key]:
            parsed[key] = _parse_each(declared[key]["sections"], _mapping(value, prefix + key), f"{prefix}{key}.")
        elif value is not None:
            try:
                parsed[key] = declared[key]["kind"](value)
            except ValueError as error:
                raise InputError(f"{prefix}{key}: {error}") from None
    return kind(**parsed)


def _parse_each(kind: type, content: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """Those that set anything."""
    each = {
        str(name): _parse(kind, _mapping(own, f"{prefix}{name}"), f"{prefix}{name}.") for name, own in content.items()
    }
    return {name: own for name, own in each.items() if own != kind()}


def _suggestion(key: str, kind: type) -> str:
    names = [field.name for field in fields(kind)] + ([SHARED] if kind is Settings else [])
    for field in fields(kind):
        if "section" in field.metadata and hasattr(field.metadata["section"], key):
            return f"did you mean {field.name}.{key}?"
    close = difflib.get_close_matches(key.lower(), names, 1)
    return f"did you mean {close[0]}?" if close else f"here you can set {', '.join(names)}"


def _mapping(value: Any, key: str) -> dict[str, Any]:
    if value is not None and not isinstance(value, dict):
        raise InputError(f"{key}: expected `key: value` lines under it, not a {type(value).__name__}")
    return value or {}


def _merged(shared: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**shared, **own}
    for key in shared.keys() & own.keys():
        if isinstance(shared[key], dict) and isinstance(own[key], dict):
            merged[key] = {**shared[key], **own[key]}
    return merged


def _parse_override(override: str) -> tuple[str, Any]:
    key, equals, value = override.partition("=")
    if not equals:
        raise InputError(f"an override is KEY=VALUE, such as motion.max_speed=3, not {override!r}")
    return key.strip(), parse_yaml(value, key)


def _with_value(content: Any, key: str, value: Any) -> dict[str, Any]:
    """A copy with a dotted key set. `*` stands for every key at its level."""
    content = dict(content) if isinstance(content, dict) else {}
    head, _, rest = key.partition(".")
    for name in list(content) if head == "*" else [head]:
        content[name] = _with_value(content.get(name), rest, value) if rest else value
    return content


def _check_together(settings: Settings) -> None:
    if settings.map.topic and settings.map.file:
        raise InputError("map: give a topic or a file, not both")
    if settings.method == DEFAULT_METHOD and settings.filter_name != "track-mb":
        raise InputError("local_filter: the default method needs track-mb's lasting labels; set `method` too")
    if settings.fusion.average == "geometric" and not settings.clusters:
        raise InputError("fusion.average: geometric needs clusters; set `method` to h-mmb or waa-mb")
    if settings.fusion.u1 == settings.fusion.u2 == 0:
        raise InputError("fusion: u1 and u2 cannot both be 0")
    names: dict[str, str] = {}
    for name, sensor in settings.sensors.items():
        if not sensor.topic:
            raise InputError(f"sensors.{name}.topic is required")
        if sensor.fields.position is None and (sensor.fields.objects or sensor.fields.size or sensor.fields.velocity):
            raise InputError(f"sensors.{name}.fields.position is required with the other fields")
        if sensor.pose.position is None and any(vars(sensor.pose).values()):
            raise InputError(f"sensors.{name}.pose.position is required with the angles")
        if sensor.fov.bearing_deg and sensor.fov.bearing_deg[0] == sensor.fov.bearing_deg[1]:
            raise InputError(f"sensors.{name}.fov.bearing_deg is empty; all round is [-180, 180]")
        if names.setdefault(ros_name(name), name) != name:
            raise InputError(f"sensors: {name} and {names[ros_name(name)]} have one ROS name; rename one")
