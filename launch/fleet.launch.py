"""Every sensor's filter and the fusion node, on one machine."""

from launch import LaunchDescription

from hfusion_ros.live.launching import fleet_actions, launch_file


def generate_launch_description() -> LaunchDescription:
    return launch_file(["config", "set", "namespace", "fusion_name", "use_sim_time", "rviz"], fleet_actions)
