"""The filters of one robot."""

from hfusion_ros.live.launching import fleet_actions, launch_file
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    names = ["config", "sensor", "set", "namespace", "use_sim_time"]
    return launch_file(names, lambda values: fleet_actions(values, values["sensor"].split(","), fusion=False))
