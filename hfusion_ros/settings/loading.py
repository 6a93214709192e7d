"""From a fleet file and overrides to checked settings, and back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from hfusion_ros import limits
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.choice import DEFAULT_METHOD
from hfusion_ros.sensing.camera.lens import FISHEYE
from hfusion_ros.settings.overrides import Override, parse_override
from hfusion_ros.settings.schema import SHARED, CameraSettings, SensorSettings, Settings, ros_name
from hfusion_ros.settings.suggestions import EVERY, KeyPath, likely_keys, names_in, sensor_names
from hfusion_ros.text_files import one_line, read_yaml

_WIDEST_PINHOLE = 170  # degrees


def load_settings(path: Path, overrides: Iterable[str] = (), values: Mapping[str, Any] | None = None) -> Settings:
    """Read a fleet file. `overrides` (KEY=VALUE) and `values` (by dotted key) win over it."""
    stages = [read_yaml(path)]
    changes = [parse_override(override, sensor_names(stages[0])) for override in overrides]
    changes += [Override(key, value) for key, value in (values or {}).items()]
    for change in changes:
        stages.append(change.applied(stages[-1]))
    try:
        settings = parse_settings(stages[-1])
    except InputError as error:
        raise _blamed(path, stages, changes, str(error)) from None
    if settings.map.file:
        file = (path.parent / Path(settings.map.file).expanduser()).absolute()
        settings = replace(settings, map=replace(settings.map, file=str(file)))
    return settings


def parse_settings(content: Mapping[str, Any]) -> Settings:
    try:
        return _parse_fleet(dict(content))
    except _StrayKey as stray:
        raise stray.explained(sensor_names(content)) from None


def parse_sensor(content: Mapping[str, Any]) -> SensorSettings:
    return _parse(SensorSettings, content, ())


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


def _blamed(path: Path, stages: list[dict[str, Any]], changes: list[Override], fault: str) -> InputError:
    """The fault is that of the change after which it first shows, or else the file's. `stages` has one more."""
    sensors = sensor_names(stages[0])
    sensors += [name for name in sensor_names(stages[-1]) if name not in sensors and _has_topic(stages[-1], name)]
    first = next(number for number, stage in enumerate(stages) if _fault(stage) == fault)
    if not first:
        return InputError(f"{path}: {fault}")
    culprit = changes[first - 1]
    return culprit.blamed(culprit.key_fault(sensors) or fault)


def _has_topic(content: Mapping[str, Any], sensor: str) -> bool:
    return bool(content["sensors"].get(sensor, {}).get("topic"))


def _fault(content: Mapping[str, Any]) -> str | None:
    try:
        parse_settings(content)
    except InputError as error:
        return str(error)
    return None


class _StrayKey(InputError):
    """A key that is no setting where it stands. `otherwise` is said if none is like it."""

    def __init__(self, path: KeyPath, value: Any, otherwise: str) -> None:
        super().__init__(one_line(otherwise))
        self._path, self._value = path, value

    def explained(self, sensors: list[str]) -> InputError:
        path, value = self._path, self._value
        matches = likely_keys(path, value, sensors, in_file=True)
        if not matches and isinstance(value, dict) and value:  # what it holds may tell, as a sensor's topic does
            key, value = next(iter(value.items()))
            matches = likely_keys(path := (*path, str(key)), value, sensors, in_file=True)
        if not matches:
            return InputError(str(self))
        typed, meant = ".".join(path), " or ".join(match.key for match in matches)
        if typed == meant:
            nested = ": {".join(matches[0].path) + ": ..." + "}" * (len(matches[0].path) - 1)
            return InputError(one_line(f"{typed}: in a file, a dotted key is nested; did you mean `{nested}`?"))
        return InputError(one_line(f"{typed} is not a setting; did you mean {meant}?"))


def _parse_fleet(content: dict[str, Any]) -> Settings:
    sensors, shared = (_mapping(content.pop(key, None), (key,)) for key in ("sensors", SHARED))
    settings = _parse(Settings, content, ())
    _parse(SensorSettings, shared, (SHARED,))
    if not (sensors or settings.fleet.open) or len(sensors) > limits.SENSORS:
        raise InputError(f"sensors: expected 1 to {limits.SENSORS} sensors, each with a topic, not {len(sensors)}")
    for name, own in sensors.items():
        if not isinstance(name, str) or not 0 < len(name) <= limits.NAME_LETTERS:
            raise InputError(f"sensors: {str(name)[:30]} cannot be a sensor's name; use a short one, in quotes")
        path = "sensors", name
        if own is not None and (not isinstance(own, dict) or (name == EVERY and "topic" not in own)):
            raise _StrayKey(path, own, f"sensors.{name}: expected a sensor's name with `topic: ...` under it")
        settings.sensors[name] = _parse(SensorSettings, _merged(shared, own or {}), path)
    _check_together(settings)
    return settings


def _parse(kind: type, content: Mapping[str, Any], above: KeyPath) -> Any:
    declared = {field.name: field.metadata for field in fields(kind)}
    parsed = {}
    for key, value in content.items():
        path = (*above, str(key))
        if key not in declared:
            known = ", ".join(names_in(kind))
            raise _StrayKey(path, value, f"{'.'.join(path)} is not a setting; here you can set {known}")
        if "section" in declared[key] and isinstance(value, str):
            raise _StrayKey(path, value, f"{'.'.join(path)}: expected `key: value` lines under it, not a str")
        if "section" in declared[key]:
            parsed[key] = _parse(declared[key]["section"], _mapping(value, path), path)
        elif "sections" in declared[key]:
            parsed[key] = _parse_each(declared[key]["sections"], _mapping(value, path), path)
        elif value is not None:
            try:
                parsed[key] = declared[key]["kind"](value)
            except ValueError as error:
                raise InputError(f"{'.'.join(path)}: {error}") from None
    return kind(**parsed)


def _parse_each(kind: type, content: Mapping[str, Any], above: KeyPath) -> dict[str, Any]:
    """Those that set anything."""
    paths = {(*above, str(name)): own for name, own in content.items()}
    each = {path[-1]: _parse(kind, _mapping(own, path), path) for path, own in paths.items()}
    return {name: own for name, own in each.items() if own != kind()}


def _mapping(value: Any, path: KeyPath) -> dict[str, Any]:
    if value is not None and not isinstance(value, dict):
        raise InputError(f"{'.'.join(path)}: expected `key: value` lines under it, not a {type(value).__name__}")
    return value or {}


def _merged(shared: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**shared, **own}
    for key in shared.keys() & own.keys():
        if isinstance(shared[key], dict) and isinstance(own[key], dict):
            merged[key] = {**shared[key], **own[key]}
    return merged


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
        _check_camera(f"sensors.{name}.camera", sensor.camera)
        if names.setdefault(ros_name(name), name) != name:
            raise InputError(f"sensors: {name} and {names[ros_name(name)]} have one ROS name; rename one")


def _check_camera(key: str, camera: CameraSettings) -> None:
    if not camera.size and (camera.fov_deg or camera.intrinsics or camera.distortion or camera.distortion_model):
        raise InputError(f"{key}.size is required with the keys of a lens")
    if camera.size and bool(camera.fov_deg) == bool(camera.intrinsics):
        raise InputError(f"{key}: with `size`, give one of `fov_deg` and `intrinsics`")
    if camera.fov_deg and camera.fov_deg > _WIDEST_PINHOLE and camera.distortion_model != FISHEYE:
        raise InputError(f"{key}.fov_deg is that of a fisheye; set `distortion_model` to {FISHEYE}")
    if camera.letterbox and not camera.resized:
        raise InputError(f"{key}.resized is required with `letterbox`")
