"""Put new values into a fleet file's text, and leave the rest as its owner wrote it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from hfusion_ros.errors import InputError
from hfusion_ros.settings.loading import as_content, dump_settings, parse_settings
from hfusion_ros.settings.schema import PoseSettings, Settings
from hfusion_ros.text_files import parse_yaml, read_text


def with_poses(file: Path, settings: Settings, poses: Mapping[str, PoseSettings], folder: Path) -> str:
    """The text of `file`, whose `settings` are given, for a copy in `folder`."""
    text = read_text(file)
    sensors = {name: replace(own, pose=poses.get(name, own.pose)) for name, own in settings.sensors.items()}
    wanted = replace(settings, sensors=sensors)
    try:
        for name, pose in poses.items():
            values = {key: value for key, value in as_content(pose).items() if value or key == "yaw_deg"}
            text = _with_value(text, ("sensors", name), "pose", values)
        if settings.map.file and folder.resolve() != file.parent.resolve():
            text = _with_value(text, ("map",), "file", settings.map.file)
        written = parse_settings(parse_yaml(text, file))
        if replace(written, map=replace(written.map, file=settings.map.file)) == wanted:
            return text
    except (InputError, KeyError, yaml.YAMLError):
        pass
    return dump_settings(as_content(wanted))  # entries that share their text, by YAML's aliases, cannot be edited


def _with_value(text: str, path: tuple[str, ...], key: str, value: Any) -> str:
    mapping: Any = yaml.compose(text, yaml.SafeLoader)
    entry = dump_settings({key: value}, flow=True).strip()[1:-1]
    for step in path:
        mapping = _entries(mapping)[step][1]
    if key in (entries := _entries(mapping)):
        name, last = entries[key]
        while isinstance(last, yaml.CollectionNode) and not last.flow_style:  # a block runs on to the next key
            last = last.value[-1][1] if isinstance(last, yaml.MappingNode) else last.value[-1]
        return text[: name.start_mark.index] + entry + text[last.end_mark.index :]
    first = mapping.value[0][0].start_mark
    separator = ", " if mapping.flow_style else "\n" + " " * first.column
    return text[: first.index] + entry + separator + text[first.index :]


def _entries(mapping: yaml.MappingNode) -> dict[str, tuple[yaml.Node, Any]]:
    return {name.value: (name, value) for name, value in mapping.value}
