"""The fusion node alone."""

from launch import LaunchDescription

from hfusion_ros.live.launching import fleet_actions, launch_file


def generate_launch_description() -> LaunchDescription:
    names = ["config", "set", "namespace", "fusion_name", "use_sim_time", "rviz"]
    return launch_file(names, lambda values: fleet_actions(values, sensors=[]))
