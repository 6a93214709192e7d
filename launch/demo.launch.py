"""A simulated lobby with a crowd, and a fleet that has the flaws of a real one. It runs until it is stopped."""

from launch import Action, LaunchDescription

from hfusion_ros.live.description import NodeDescription
from hfusion_ros.live.launching import Values, action, fleet_actions, launch_file, temporary_folder
from hfusion_ros.settings.loading import dump_settings
from hfusion_ros.simulation.lobby.scene import demo_lobby


def actions(values: Values) -> list[Action]:
    config = temporary_folder() / "fleet.yaml"
    config.write_text(dump_settings(demo_lobby(0).fleet))
    return [*fleet_actions(values | {"config": str(config)}), action(NodeDescription("lobby", "lobby", {}))]


def generate_launch_description() -> LaunchDescription:
    return launch_file(["set", "namespace", "rviz"], actions)
