"""How replay.launch.py plays a bag."""

import pytest
from support.script import T0, walk

from hfusion_ros.errors import InputError
from hfusion_ros.live.bag_command import ros2_bag_command
from hfusion_ros.messages.common import stamp_fields


@pytest.mark.parametrize("recorded", [False, True])
def test_there_is_one_clock(tmp_path, recorded):
    script = walk(1)
    if recorded:
        script.add(0, "/clock", "rosgraph_msgs/msg/Clock", {"clock": stamp_fields(T0)})
    command = ros2_bag_command(script.write(tmp_path / "bag"), ["--loop"])
    assert command[:5] == ["ros2", "bag", "play", str(tmp_path / "bag"), "--loop"]
    assert ("--clock" in command) != recorded


def test_a_clock_that_never_ticked_is_none(tmp_path):
    topics = "[{topic_metadata: {name: /clock}, message_count: 0}]"
    (tmp_path / "metadata.yaml").write_text(f"rosbag2_bagfile_information: {{topics_with_message_count: {topics}}}")
    assert "--clock" in ros2_bag_command(tmp_path, [])


@pytest.mark.parametrize("name", ["run.bag", "run.zip", "run.mcap", "."])
def test_what_is_no_whole_rosbag2_is_left_to_hfusion_play(tmp_path, name):
    (tmp_path / name).touch()
    assert ros2_bag_command(tmp_path / name, []) is None


def test_metadata_that_was_cut_short_is_named(tmp_path):
    (tmp_path / "metadata.yaml").write_text("rosbag2_bagfile_information:\n  version: 5\n")
    with pytest.raises(InputError, match="ros2 bag reindex"):
        ros2_bag_command(tmp_path, [])
