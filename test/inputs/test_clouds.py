"""Clouds and depth images as their drivers lay them out, and as they should not be."""

import tracemalloc

import numpy as np
import pytest
import yaml
from support.clouds import LAYOUTS, ROOM, TOPIC, Scene, cloud_message, image_fields, rings
from support.lidar import circle, route
from support.script import T0, rotation, save

from hfusion_ros import limits
from hfusion_ros.api import InputError, Tracker
from hfusion_ros.bags.types import builder, serialise
from hfusion_ros.cli import main
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.cdr.reading import read_directly
from hfusion_ros.messages.common import header_fields
from hfusion_ros.messages.detections import IMAGE, LASER_SCAN, POINT_CLOUD, point_cloud_fields
from hfusion_ros.messages.scans.clouds import delays_of
from hfusion_ros.messages.scans.reading import read_scan
from hfusion_ros.settings.schema import SensorSettings

WALKER = route((0, 3 - 2j), (4, 3 + 2j))
DRIVERS = ["velodyne", "velodyne late", "ouster", "ouster zeros", "hesai", "livox", "livox custom"]


def read(type_name, fields, directly=True):
    message = read_directly(serialise(type_name, fields), type_name) if directly else builder(type_name)(fields)
    return read_scan(message, type_name, SensorSettings())


def blank(count, kind=LAYOUTS["xyz"]):
    return point_cloud_fields(T0, "a", np.zeros(count, kind))


@pytest.mark.parametrize("directly", [True, False])
@pytest.mark.parametrize("layout", DRIVERS)
def test_each_driver_gives_the_same_points_at_the_same_times(layout, directly):
    delays = np.linspace(0, 0.1, 1600)
    points = np.column_stack([delays + 1, 2 - delays, 3 * delays])
    points[5::7] = np.nan
    scan = read(*cloud_message(layout, T0, "a", points, delays), directly)
    back = scan.content.points[:, 0] > 0
    assert back.sum() == np.isfinite(points[:, 0]).sum()
    np.testing.assert_allclose(scan.time - T0 + scan.content.delays[back], scan.content.points[back, 0] - 1, atol=1e-5)
    np.testing.assert_allclose(scan.content.points[back].sum(1), 3 * scan.content.points[back, 0], atol=1e-5)


@pytest.mark.parametrize("layout", DRIVERS)
def test_each_driver_tracks_from_a_robot_that_turns(layout):
    scene = Scene([WALKER], 2.5, poses=lambda time: PlanarPose(0j, 1.5 * time))
    scene.sweeps(rings(firings=300), layout).assert_tracked(within=0.2)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (np.array([0, 50, 100], "f4"), [0, 0.05, 0.1]),
        (np.array([0, 50_000, 100_000], "u4"), [0, 0.05, 0.1]),
        (np.array([0, T0 + 0.05, T0 + 0.1]), [0.05, 0.05, 0.1]),
        (np.array([0, 5e7, 1e8]), [0, 0.05, 0.1]),
        (np.array([512.0, 512.05, 512.1]), [0, 0.05, 0.1]),
        (np.array([0, np.nan, 0.1]), []),
        (np.array([0, 1e30], "f4"), []),
        (np.zeros(3, "u4"), []),
    ],
    ids=["ms", "us", "epoch with a blank", "ns as doubles", "another clock", "nan", "wild", "unset"],
)
def test_the_unit_and_the_origin_of_times_are_found(times, expected):
    np.testing.assert_allclose(delays_of(times, T0), expected, atol=1e-5)


def test_padded_rows_of_big_endian_doubles():
    records = np.zeros((40, 31), [(axis, ">f8") for axis in "zyx"])
    records["x"] = np.arange(31)
    scan = read(POINT_CLOUD, point_cloud_fields(T0, "a", records) | {"width": 30, "is_bigendian": True})
    assert scan.content.points[:, 0].tolist() == list(range(30)) * 40


def test_the_largest_cloud_has_room_for_128_rings_of_2048_with_two_returns():
    assert len(read(POINT_CLOUD, blank(2 * 128 * 2048 + 1)).content.points) > 2 * 128 * 2048


FAULTS = [
    (POINT_CLOUD, blank(2000) | {"width": limits.POINTS_PER_CLOUD + 1}, "over the limit of 2100000"),
    (POINT_CLOUD, blank(2000) | {"width": 2001}, "32000 bytes do not fit its 1 x 2001 points"),
    (POINT_CLOUD, blank(2000) | {"width": 1999}, "do not fit"),
    (POINT_CLOUD, blank(2000) | {"point_step": 0}, "do not fit"),
    (POINT_CLOUD, blank(2000, [("x", "f4"), ("y", "f4")]), "has no z, only x, y"),
    (POINT_CLOUD, blank(2000, [(name, "f4") for name in ("x", "y", "z", "doppler")]), "list of targets is over"),
    (IMAGE, image_fields(header_fields(T0, "a"), np.ones((4, 4)), "rgb8"), "'rgb8' has no depths"),
    (IMAGE, image_fields(header_fields(T0, "a"), np.ones((4, 4)), "16UC1") | {"height": 5}, "does not fit"),
]


@pytest.mark.parametrize(("type_name", "fields", "words"), FAULTS, ids=[words for *_, words in FAULTS])
def test_what_cannot_be_read_is_refused_in_one_line(type_name, fields, words):
    with pytest.raises(Refusal, match=words) as refusal:
        read(type_name, fields)
    assert "\n" not in str(refusal.value)


def test_a_livox_cloud_whose_count_is_wrong_is_refused():
    type_name, fields = cloud_message("livox custom", T0, "a", np.ones((5, 3)), np.zeros(5))
    with pytest.raises(Refusal, match="has 5 points, but says 6"):
        read(type_name, fields | {"point_num": 6})
    assert read_directly(serialise(type_name, fields)[:-8], type_name) is None


def test_bad_clouds_cost_only_themselves():
    scene = Scene([WALKER], 3).sweeps()
    for number, (_, fields, _) in enumerate(FAULTS[:5]):
        scene.add(1.05 + number / 10, TOPIC, POINT_CLOUD, fields | {"header": scene.header(1.05 + number / 10, "a")})
    run = scene.replay()
    assert (run.health().used, run.health().faults.total(), len(run.ids)) == (30, 5, 1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("sound", "used"), [(3000, 8), (0, 0)], ids=["beside a wall", "alone"])
def test_random_bytes_hold_nobody_and_break_nothing(seed, sound, used):
    random, scene = np.random.default_rng(seed), Scene([], 1)
    wall = random.uniform((5, -4, -1), (5, 4, 1), (3000, 3)).astype(np.float32)
    for time in np.arange(8) / 10:
        fields = blank(5000, LAYOUTS["velodyne"]) | {"header": scene.header(time, "a")}
        data = random.integers(256, size=(5000, 22), dtype=np.uint8)
        data[:sound, :12] = wall[:sound].view(np.uint8)
        scene.add(time, TOPIC, POINT_CLOUD, fields | {"data": data.ravel()})
    run = scene.replay()
    assert run.health().used == used and not run.ids
    assert ("wrong units" in run.health().faults) == (not used)


def test_one_flood_does_not_make_a_list_of_targets_a_lidar():
    scene = Scene([], 2)
    for step in range(20):
        records = np.zeros(1500 if step == 10 else 1, LAYOUTS["xyz"])
        records["x"], records["y"] = 3, step / 10
        scene.add(step / 10, TOPIC, POINT_CLOUD, point_cloud_fields(T0 + step / 10, "a", records))
    run = scene.replay()
    assert dict(run.health().faults) == {"over a limit": 1} and len(run.last) == 1


def test_a_depth_image_without_its_camera_info_says_so():
    scene = Scene([], 1).images()
    scene.sent = [sent for sent in scene.sent if "camera_info" not in sent.topic]
    assert "/a/camera_info" in scene.replay().health().advice["no camera info"]


def test_memory_does_not_grow_with_the_bag(tmp_path):
    def peak(seconds):
        scene, folder = Scene([], 0.1).sweeps(rings(32, firings=1000), "ouster"), tmp_path / str(seconds)
        (_, _, type_name, fields) = scene.sent[-1]
        for time in np.arange(1, 10 * seconds) / 10:
            scene.add(time, TOPIC, type_name, fields | {"header": scene.header(time, "a")}, 0.11)
        folder.mkdir()
        bag = scene.write(folder / "bag")
        tracemalloc.start()
        assert main(["replay", str(bag), "--out", str(folder / "out")]) == 0
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    short, long = peak(3), peak(12)  # 46 MB of clouds, and 184
    assert long < short + 15e6


def drafted(scene, folder):
    assert main(["init", str(scene.write(folder / "bag")), "--out", str(folder / "fleet.yaml")]) == 0
    text = (folder / "fleet.yaml").read_text()
    return yaml.safe_load(text)["sensors"], text


def test_init_takes_a_lidar_once_and_leaves_what_is_made_of_it(tmp_path):
    scene = Scene([WALKER], 1).sweeps()
    scan = {"angle_increment": 0.1, "range_max": 9.0, "ranges": np.ones(9)}
    for time, topic, type_name, fields in scene.sent[1:]:
        scene.add(time - T0, topic + "_filtered", type_name, fields)
        scene.add(time - T0, "/cloud_registered", type_name, fields | {"header": scene.header(time - T0, "map")})
        scene.add(time - T0, "/scan", LASER_SCAN, scan | {"header": fields["header"]})
        scene.add(time - T0, "/camera/image_raw", IMAGE, image_fields(fields["header"], np.ones((4, 4)), "rgb8"))
    sensors, text = drafted(scene, tmp_path)
    assert sensors == {"a": {"topic": TOPIC, "type": POINT_CLOUD}}
    assert text.count("is left out") == 3 and "image_raw" not in text


@pytest.mark.parametrize("kind", ["lidar", "16UC1", "cloud"])
def test_init_finds_the_height_and_the_tilt_that_tf_does_not_give(kind, tmp_path):
    scene = Scene([WALKER], 1, place=(0, 0, 2.2), turn=rotation(5, 20))
    scene = scene.sweeps(rings(32, -22, 22, 400)) if kind == "lidar" else scene.images(kind)
    scene.sent = [
        sent._replace(topic=sent.topic.replace("/a/", "/a/depth/")) for sent in scene.sent if "tf" not in sent.topic
    ]
    (sensor,) = drafted(scene, tmp_path)[0].values()
    pose = sensor["pose"]
    np.testing.assert_allclose([pose["position"][2] * 10, pose["roll_deg"], pose["pitch_deg"]], [22, 5, 20], atol=0.6)
    assert ("camera_info" in sensor) == (kind == "16UC1")


def test_calibrate_places_a_lidar_with_its_height_and_its_tilt(tmp_path):
    people, pattern = (
        [circle(2, 2.2), lambda time: 2.5 * np.sin(time / 2) + 1.2j * np.sin(time) + 2],
        rings(24, -25, 10, 360),
    )
    scene = Scene(people, 15, ROOM, place=(-2, 0, 1.2)).having(rate=5).sweeps(pattern)
    other = Scene(people, 15, ROOM, place=(6, -3, 2.4), turn=rotation(0, 14, 130)).having(rate=5).sweeps(pattern)
    for time, _, type_name, fields in other.sent[1:]:
        scene.add(time - T0, "/b/points", type_name, fields | {"header": fields["header"] | {"frame_id": "b"}})
    config = save({"sensors": {"a": {"topic": TOPIC}, "b": {"topic": "/b/points"}}}, tmp_path)
    bag, out = scene.write(tmp_path / "bag"), tmp_path / "placed.yaml"
    assert main(["calibrate", str(bag), "--config", str(config), "--out", str(out)]) == 0
    pose = yaml.safe_load(out.read_text())["sensors"]["b"]["pose"]
    np.testing.assert_allclose(pose["position"], (6, -3, 2.4), atol=0.15)
    np.testing.assert_allclose([pose["pitch_deg"], pose["yaw_deg"]], (14, 130), atol=1.5)


def test_a_program_hands_in_clouds(tmp_path):
    tracker = Tracker.from_file(save({"sensors": {"a": {"topic": TOPIC, "pose": {"position": [0, 0, 0.8]}}}}, tmp_path))
    for _, _, type_name, fields in Scene([WALKER], 2).sweeps().sent[1:]:
        scan = read(type_name, fields)
        tracker.add_cloud("a", scan.time - T0, scan.content.points)
    np.testing.assert_allclose(tracker.tracks().means[:, :2] @ (1, 1j), [WALKER(1.9)], atol=0.2)
    with pytest.raises(InputError, match=r"shape \(n, 3\)"):
        tracker.add_cloud("a", 3.0, np.ones((9, 2)))
