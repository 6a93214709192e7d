"""The filters of one robot."""

from launch import LaunchDescription

from hfusion_ros.live.launching import fleet_actions, launch_file


def generate_launch_description() -> LaunchDescription:
    names = ["config", "sensor", "set", "namespace", "use_sim_time"]
    return launch_file(names, lambda values: fleet_actions(values, values["sensor"].split(","), fusion=False))
