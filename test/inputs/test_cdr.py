"""The direct readers and writers of CDR, held to rosbags'."""

import math

import numpy as np
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support.script import AT_ORIGIN, T0, Script, fleet, room

from hfusion_ros.bags.definitions import COMMON_TYPES
from hfusion_ros.bags.reading import open_recording
from hfusion_ros.bags.types import builder, known_types, serialise, types_with
from hfusion_ros.detection.beams import Beams
from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.fusion.votes import Vote
from hfusion_ros.messages.cdr.reading import read_directly
from hfusion_ros.messages.cdr.tracks import track_array_bytes, track_pose_bytes
from hfusion_ros.messages.common import header_fields
from hfusion_ros.messages.densities import read_report, report_fields
from hfusion_ros.messages.detections import LASER_SCAN, POSE_ARRAY, laser_scan_fields, pose_array_fields
from hfusion_ros.messages.outputs import Publications, density_type
from hfusion_ros.messages.scans.reading import read_scan
from hfusion_ros.messages.surroundings import TF_MESSAGE, read_transforms, transform_fields
from hfusion_ros.messages.tracks import TRACK_ARRAY, track_array_fields, track_pose_fields
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import parse_settings
from hfusion_ros.settings.schema import SensorSettings

FRAMES = ["", "a", "/ab", "map", "odom", "näher", "robot1/base"]  # of every padding
STAMP = T0 + 0.123456
BEAMS = Beams(-1.0, 0.25, (0.125, 10.0), np.array([1.5, math.inf, math.nan, 0.0, 7.0]), 0.0625)


def by_rosbags(type_name, fields, little_endian=True):
    return bytes(known_types().serialize_cdr(builder(type_name)(fields), type_name, little_endian=little_endian))


def samples(frame):
    transforms = [transform_fields(STAMP + i, frame, child, 1.0, 2.0, 0.3 * i, 4.0) for i, child in enumerate(FRAMES)]
    return [
        (POSE_ARRAY, pose_array_fields(STAMP, frame, np.arange(9.0).reshape(3, 3))),
        (POSE_ARRAY, pose_array_fields(STAMP, frame, np.empty((0, 2)))),
        (LASER_SCAN, laser_scan_fields(STAMP, frame, BEAMS)),
        (LASER_SCAN, laser_scan_fields(STAMP, frame, BEAMS) | {"intensities": np.ones(5)}),
        (TF_MESSAGE, {"transforms": transforms}),
        (TF_MESSAGE, {}),
    ]


def meaning(message, type_name):
    """As text, in which NaN equals NaN."""
    return repr(
        read_transforms(message) if type_name == TF_MESSAGE else read_scan(message, type_name, SensorSettings())
    )


@pytest.mark.parametrize("frame", FRAMES)
def test_direct_readers_give_what_the_usual_ones_do(frame):
    for type_name, fields in samples(frame):
        data = by_rosbags(type_name, fields)
        expected = meaning(known_types().deserialize_cdr(data, type_name), type_name)
        for padding in (0, 3):
            assert meaning(read_directly(data + bytes(padding), type_name), type_name) == expected


def test_what_is_cut_short_too_long_or_big_endian_is_left_to_the_usual_readers():
    for type_name, fields in samples("odom"):
        data = by_rosbags(type_name, fields)
        unusual = [*(data[:end] for end in range(len(data))), data + bytes(4), by_rosbags(type_name, fields, False)]
        assert [one for one in unusual if read_directly(one, type_name) is not None] == []


@pytest.mark.filterwarnings("ignore:invalid value encountered in cast")  # of a signalling NaN
def test_a_damaged_byte_is_read_as_rosbags_reads_it_or_not_at_all():
    for type_name, fields in samples("odom"):
        data = by_rosbags(type_name, fields)
        for place, value in ((place, value) for place in range(min(len(data), 120)) for value in (0, 1, 0xFF)):
            damaged = data[:place] + bytes([value]) + data[place + 1 :]
            if (direct := read_directly(damaged, type_name)) is not None:
                assert meaning(direct, type_name) == meaning(
                    known_types().deserialize_cdr(damaged, type_name), type_name
                )


def test_a_scan_that_is_refused_is_left_to_the_reader_that_says_why():
    crowd, blind = np.zeros((1001, 2)), laser_scan_fields(STAMP, "a", BEAMS) | {"range_max": 0.0}
    assert read_directly(serialise(POSE_ARRAY, pose_array_fields(STAMP, "a", crowd)), POSE_ARRAY) is None
    assert read_directly(serialise(LASER_SCAN, blind), LASER_SCAN) is None


def test_a_bag_is_read_by_its_own_definition_and_byte_order(tmp_path):
    fields = pose_array_fields(STAMP, "a", np.array([[1.0, 2.0, 3.0]]))
    swapped = get_typestore(Stores.EMPTY)  # of the same size, so that only the definition tells
    for name, text in (COMMON_TYPES | {"geometry_msgs/msg/Point": "float64 z, float64 y, float64 x"}).items():
        swapped.register(get_types_from_msg(text.replace(", ", "\n"), name))
    for name, store, data, x in [
        ("usual", known_types(), by_rosbags(POSE_ARRAY, fields), 1),
        ("big", known_types(), by_rosbags(POSE_ARRAY, fields, False), 1),
        ("swapped", swapped, by_rosbags(POSE_ARRAY, fields), 3),
    ]:
        with Writer(tmp_path / name, version=8) as writer:
            link = writer.add_connection("/a", POSE_ARRAY, typestore=store)
            writer.write(link, 1, data)
            writer.write(link, 2, data[:-1])
        with open_recording([tmp_path / name], print) as recording:
            whole, cut = (message.content for message in recording.messages(["/a"], direct=["/a"]))
        assert read_scan(whole, POSE_ARRAY, SensorSettings()).content.points[0, 0] == x
        assert cut is None and hasattr(whole, "poses") == (name != "usual")


def test_named_fields_of_a_pose_array_are_still_read(tmp_path):
    script = Script()
    script.scan(0.1, [(4, 0)])
    script.write(tmp_path / "bag")
    pipeline = Fleet(
        parse_settings(fleet({"a": AT_ORIGIN | {"fields": {"objects": "poses", "position": "orientation"}}}))
    )
    with open_recording([tmp_path / "bag"], print) as recording:
        assert [hasattr(message.content, "poses") for message in pipeline.messages(recording)] == [True]


def test_the_common_types_are_the_standard_ones():
    for name in (*COMMON_TYPES, TRACK_ARRAY):
        assert types_with(name) is not known_types()
        assert types_with(name).hash_rihs01(name) == known_types().hash_rihs01(name)


def walk():
    script = Script()
    script.grid(0, room((2, -1, 2.3, 1)))
    for step in range(1, 12):
        script.scan(step / 10, [(4, 4 + step / 10), (1, -3)])
    return script


@pytest.mark.parametrize("method", ["evidence", "h-mphd", "h-mmb"])
def test_a_density_is_read_directly_as_from_its_message(method):
    settings = parse_settings(fleet(method=method))
    *_, (report, _) = Fleet(settings, fuses=False).run(walk().messages())
    kind, fields = density_type(settings), report_fields(report, "map")
    fields["sensor"] |= {"free_ranges": [1.0, 2.0, 3.0], "free_bearing_increment": 0.5, "polygon": [0, 0, 9, 0, 0, 9]}
    data = by_rosbags(kind, fields)
    direct, usual = (read_report(one, "a", "map") for one in (read_directly(data, kind), builder(kind)(fields)))
    assert len(direct.density) and by_rosbags(kind, report_fields(direct, "map")) == by_rosbags(
        kind, report_fields(usual, "map")
    )
    assert not any(read_directly(data[:end], kind) for end in range(len(data)))
    with pytest.raises(Refusal, match="impossible noise"):  # although a model like it is known by now
        read_report(
            read_directly(serialise(kind, fields | {"sensor": fields["sensor"] | {"range_std": 0.0}}), kind), "a", "map"
        )


def test_every_output_is_written_as_rosbags_writes_it():
    run = walk().run(fleet(map={"topic": "/map"}))
    assert len(run.outputs[-1].tracks) == 2
    for entry in Publications(run.fleet.centre):
        for output in (run.outputs[0], run.outputs[-1]):
            fields = entry.build(output)
            assert serialise(entry.type_name, fields) == by_rosbags(entry.type_name, fields), entry.topic


def test_an_array_of_a_wrong_length_is_not_written():
    with pytest.raises(ValueError, match="of 16 cannot hold 4"):
        serialise(TRACK_ARRAY, {"header": header_fields(STAMP, "map"), "tracks": [{"covariance": np.eye(2)}]})


@pytest.mark.parametrize("frame", FRAMES)
def test_tracks_are_packed_as_their_fields_are(frame):
    random, count = np.random.default_rng(0), len(FRAMES) + 1
    votes = [[Vote(name, random.random(), random.random()) for name in FRAMES[:index]] for index in range(count)]
    numbers = (random.normal(size=(count, *shape)) for shape in ((4,), (4, 4), (), ()))
    tracks = Tracks(2**53 + np.arange(count), *numbers, votes)
    for some in (tracks, tracks.take(np.arange(0)), tracks.take(np.arange(count)[::-1])):
        assert track_array_bytes(STAMP, frame, some) == by_rosbags(TRACK_ARRAY, track_array_fields(STAMP, frame, some))
        assert track_pose_bytes(STAMP, frame, some) == by_rosbags(POSE_ARRAY, track_pose_fields(STAMP, frame, some))
