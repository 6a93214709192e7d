"""The arguments and actions that the five launch files share."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import yaml
from ament_index_python import get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from hfusion_ros.live.description import PACKAGE, NodeDescription, describe
from hfusion_ros.messages.display.rviz import rviz_config
from hfusion_ros.names import FUSION_NAME
from hfusion_ros.settings.loading import load_settings
from hfusion_ros.settings.overrides import split_overrides

ARGUMENTS = {
    "config": (None, "The fleet file."),
    "sensor": (None, "The sensor's name in the fleet file; several may be given, with commas between."),
    "bag": (None, "The bag to play."),
    "rate": ("1.0", "The speed at which the bag plays."),
    "loop": ("false", "Play the bag again and again."),
    "set": ("", "Overrides of the fleet file: KEY=VALUE, with spaces between."),
    "namespace": ("", "The namespace of the nodes, and so of the hfusion/ topics."),
    "fusion_name": (FUSION_NAME, "The fusion node's name. Give each its own, if there are several."),
    "use_sim_time": ("false", "Take the time from /clock."),
    "rviz": ("true", "Open rviz, if it is installed."),
}
Values = dict[str, str]


def launch_file(names: Sequence[str], actions: Callable[[Values], list[Any]]) -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=ARGUMENTS[name][0], description=ARGUMENTS[name][1]) for name in names
    ]
    resolve = OpaqueFunction(
        function=lambda context: actions({name: context.launch_configurations[name] for name in names})
    )
    return LaunchDescription([*declared, resolve])


def is_true(value: str | None) -> bool:
    return (value or "").lower() in ("true", "1")


def action(node: NodeDescription) -> Any:
    """A launch action. Its parameters go as arguments, where launch_ros does not guess their types again."""
    parameters = node.parameter_arguments()
    return Node(
        package=PACKAGE,
        executable=node.executable,
        name=node.name,
        namespace=node.namespace or None,
        ros_arguments=parameters,
        output="screen",
    )


def fleet_actions(values: Values, sensors: Sequence[str] | None = None, fusion: bool = True) -> list[Any]:
    config, overrides, simulated = (
        Path(values["config"]).expanduser(),
        split_overrides(values["set"]),
        is_true(values.get("use_sim_time")),
    )
    names = values["namespace"], values.get("fusion_name", FUSION_NAME)
    actions = [action(node) for node in describe(config, overrides, sensors, fusion, simulated, *names)]
    if not is_true(values.get("rviz")):
        return actions
    if "rviz2" not in get_packages_with_prefixes():
        return [*actions, LogInfo(msg="rviz2 is not installed, so it is not opened")]
    file = temporary_folder() / "hfusion.rviz"
    file.write_text(yaml.safe_dump(rviz_config(load_settings(config, overrides), values["namespace"].strip("/"))))
    options = {"namespace": values["namespace"] or None, "parameters": [{"use_sim_time": simulated}]}
    return [*actions, Node(package="rviz2", executable="rviz2", arguments=["-d", str(file)], **options)]


def temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="hfusion-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
