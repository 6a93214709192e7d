"""A bag through the whole fleet, on simulated time."""

from pathlib import Path

from ament_index_python import get_packages_with_prefixes
from launch import Action, LaunchDescription
from launch.actions import ExecuteProcess, Shutdown
from launch_ros.actions import Node

from hfusion_ros.errors import InputError
from hfusion_ros.live.bag_command import ros2_bag_command
from hfusion_ros.live.launching import Values, fleet_actions, is_true, launch_file


def actions(values: Values) -> list[Action]:
    bag = Path(values["bag"]).expanduser().absolute()
    if not bag.exists():
        raise InputError(f"there is no bag at {bag}")
    options = ["--rate", values["rate"], *(["--loop"] if is_true(values["loop"]) else [])]
    # With rviz open, the last picture stays up after the bag has ended.
    common = {"output": "screen", "on_exit": None if is_true(values["rviz"]) else Shutdown()}
    if "ros2bag" in get_packages_with_prefixes() and (command := ros2_bag_command(bag, options)):
        player = ExecuteProcess(cmd=command, **common)
    else:
        player = Node(package="hfusion_ros", executable="hfusion", arguments=["play", str(bag), *options], **common)
    return [*fleet_actions(values | {"use_sim_time": "true"}), player]


def generate_launch_description() -> LaunchDescription:
    return launch_file(["config", "bag", "rate", "loop", "set", "namespace", "rviz"], actions)
