"""Which program plays a bag for replay.launch.py, so that there is one clock on every distribution."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

import yaml

from hfusion_ros.errors import InputError

_DELAY = "6"  # s for the nodes to start


def ros2_bag_command(bag: Path, options: list[str]) -> list[str] | None:
    """None for a bag that `hfusion play` should have: ROS 1, zipped, or with no metadata.yaml.

    Humble's `--clock` plays a recorded /clock beside its own. It cannot exclude a topic, and a remapping moves both.
    So a bag that has a clock is played by that one, which also fits its stamps where its record times do not.
    """
    command = ["ros2", "bag", "play", str(bag), *options, "--delay", _DELAY]
    if (bag / "metadata.yaml").is_file():
        return command if _has_clock(bag / "metadata.yaml") else [*command, "--clock", "100"]
    if bag.suffix in (".mcap", ".db3") and not find_spec("rosbags"):  # nothing else here could play it
        return [*command, "--clock", "100"]
    return None


def _has_clock(metadata: Path) -> bool:
    try:
        topics = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]["topics_with_message_count"]
        return any(topic["topic_metadata"]["name"] == "/clock" and topic["message_count"] for topic in topics)
    except (KeyError, TypeError, yaml.YAMLError):
        raise InputError(f"{metadata} lists no topics; write it again with `ros2 bag reindex`") from None
