"""What a 3-D lidar or a depth camera has to cope with. Each scene has nothing set but the topic."""

import cmath

import numpy as np
import pytest
from support.clouds import CEILING, ROOM, TOPIC, Mover, Scene, rings, scattered, table
from support.lidar import circle, route, weaving
from support.script import rotation

from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.simulation.cloud import Solid

ACROSS = route((0, 3 - 2.5j), (5, 3 + 2.5j))
FURNITURE = [*table(1 + 2j, 0.3), *table(-2 - 2j), *table(5.5 - 3j, 1.2), Solid(-1 + 0j, 0.05 + 2j, 2.5, 2.05), CEILING]


def straight(start, velocity):
    return lambda time: start + velocity * time


def test_a_sweep_is_straightened_while_the_robot_spins():
    scene = Scene([ACROSS], 4, poses=lambda time: PlanarPose(0.3 * time - 1 + 0j, 2.0 * time))
    scene.sweeps().assert_tracked(within=0.2)


@pytest.mark.parametrize("slope", [0.06, -0.05 + 0.04j])
def test_a_robot_pitches_on_a_sloping_floor_while_its_tf_is_flat(slope):
    scene = Scene([circle()], 5, poses=weaving).having(slope=slope, pitch=lambda time: 3 * np.sin(3 * time))
    scene.sweeps().assert_tracked()


def test_someone_is_tracked_up_a_ramp_that_leaves_the_plane_of_the_floor():
    steps = [Solid(4 + 0.1 * step + 6 + 0j, 12 + 14j, 0.008 * step) for step in range(1, 90)]

    class Climber(Mover):
        def solids(self, time):
            rise = 0.08 * max(self.path(time).real - 4, 0)
            return [one._replace(top=one.top + rise, bottom=one.bottom + rise) for one in super().solids(time)]

    scene = Scene(
        [Climber(straight(6 - 2j, 1 + 0.7j))], 4, steps, lambda time: PlanarPose(0.5 * time + 0j), (0, 0, 1.5)
    )
    run = scene.sweeps(rings(32, -20, 10, 500)).assert_tracked()
    assert run.last.described.sizes[0, 2] == pytest.approx(1.75, abs=0.25)


@pytest.mark.parametrize("pattern", [rings(), scattered()], ids=["rings", "scattered"])
def test_ceilings_signs_tables_and_the_robot_itself_get_no_track(pattern):
    scene = Scene([circle(5 + 1j)], 7, [*ROOM, *FURNITURE], weaving)
    own = [Solid(-0.45 + 0j, 0.1 + 0.3j, 1.4), Solid(0.8 + 0j, 0.9 + 0.7j, 0.55)]
    scene.having(on_board=own, pitch=lambda time: np.sin(4 * time)).sweeps(pattern).assert_tracked(2.0)


def test_a_pattern_that_never_repeats_finds_no_movement_in_tables():
    assert not Scene([], 6, [*ROOM, *FURNITURE], place=(0, 0, 1.3), turn=rotation(180)).sweeps(scattered()).replay().ids


@pytest.mark.parametrize(
    ("place", "turn", "pattern"),
    [
        ((0, 0, 3.3), rotation(0, 30), rings(32, -22, 22, 400)),
        ((0, 0, 1.4), rotation(180), scattered()),
        ((3, 0, 3.4), rotation(180), rings(48, 5, 85, 300)),
        ((0, 0, 0.3), rotation(20, -10, 100), scattered()),
    ],
    ids=["high and tilted", "upside down", "a dome on the ceiling", "low and askew"],
)
def test_it_may_be_mounted_anyhow(place, turn, pattern):
    Scene([ACROSS], 4, [*ROOM, CEILING], place=place, turn=turn).sweeps(pattern).assert_tracked()


def test_the_floor_is_found_where_the_pose_has_no_height_and_a_wrong_tilt():
    scene = Scene([ACROSS], 3, place=(0, 0, 1.9), turn=rotation(0, 12)).sweeps(rings(32, -22, 22, 400))
    scene.content["sensors"]["a"]["pose"] = {"position": [0, 0]}
    scene.assert_tracked()


def test_a_pose_that_puts_the_cloud_under_the_floor_is_named():
    scene = Scene([ACROSS], 3, place=(0, 0, 3), turn=rotation(0, 60)).images()
    scene.content["sensors"]["a"]["pose"] = {"position": [0, 0, 0.5], "pitch_deg": 110}
    assert "correct its z and its tilt" in scene.replay().health().advice["under the floor"]


@pytest.mark.parametrize("heading", [0.3, 1.2, 2.6])
def test_two_who_walk_side_by_side_are_two(heading):
    ahead = cmath.rect(1.1, heading)
    pair = [Mover(straight(4.5 - 2 * ahead + side * 0.29j * ahead / 1.1, ahead), 1.7 + 0.08 * side) for side in (-1, 1)]
    Scene(pair, 3, place=(0, 0, 1.2)).sweeps(rings(32, -20, 15, 700)).assert_tracked(within=0.25)


def test_a_child_beside_an_adult_and_someone_in_black():
    child, black = Mover(lambda time: ACROSS(time) + 0.45 + 0.4j, 1.0), Mover(straight(-4 - 2j, 0.8j), darkness=0.7)
    run = Scene([ACROSS, child, black], 4, poses=lambda time: PlanarPose(0.3 * time + 0j)).sweeps().assert_tracked(2.0)
    assert run.last.described.sizes[:, 2].min() < 1.1


def test_someone_who_walks_in_is_tracked_while_they_stand_for_a_minute():
    scene = Scene([route((0.5, 5 - 3j), (3, 4 - 1j))], 63, poses=lambda time: PlanarPose(np.sin(time / 4) + 0j))
    scene.having(rate=4).sweeps(rings(12, -12, 12, 400)).assert_tracked(3.0)


def test_someone_who_stands_is_found_again_after_being_hidden():
    stops = (0, -1 + 2.5j), (3, -1 + 2.5j), (5, -1 - 0j), (9, -1 - 0j), (11, -1 - 2.5j)
    scene = Scene(
        [route((0, 5 - 2j), (2, 5 + 0j))],
        13,
        [*ROOM, Solid(2 + 0j, 0.3 + 1.2j, 3)],
        lambda time: PlanarPose(route(*stops)(max(time, 0))),
    )
    run = scene.having(rate=5).sweeps().replay()
    assert not len(run.at(8.5))
    assert scene.gaps(run, 12).max() < 0.3


def test_a_door_that_has_opened_is_not_tracked_for_long():
    class Door(Mover):
        def solids(self, time):
            yaw = np.interp(time, (1, 2.5), (np.pi / 2, np.pi))
            return [Solid(self.path(time) + cmath.rect(0.45, yaw), 0.9 + 0.05j, 2.05, 0.0, yaw)]

    wall = [Solid(4 - 2j, 0.15 + 4j, 3), Solid(4 + 1.9j, 0.15 + 2j, 3)]
    assert not len(Scene([Door(lambda _: 3.95 + 0j)], 30, [*ROOM, *wall]).having(rate=5).sweeps().replay().last)


@pytest.mark.parametrize(
    ("size", "height", "speed", "word"),
    [(1.3 + 0.7j, 1.0, 1.0, ""), (1.7 + 0.5j, 1.7, 5.0, "bicycle"), (4.4 + 1.8j, 1.5, 9.0, "vehicle")],
    ids=["trolley", "bicycle", "car"],
)
def test_a_box_keeps_its_centre_as_other_sides_come_into_view(size, height, speed, word):
    """It comes towards the lidar, passes it and goes away."""
    mover = Mover(straight(-3.2 * speed + 2.5j + size.imag * 1j, speed), height, size)
    scene = Scene([mover], 5.5, [], place=(0, 0, 1.8)).sweeps(rings(32, -30, 6, 900))
    run = scene.assert_tracked(within=0.2 + 0.1 * size.real)
    errors = [out.tracks.means[0, 0] - mover.path(out.time - scene.start).real for out in run.outputs[20:-1]]
    assert np.abs(np.diff(errors)).max() < 0.08 + 0.04 * size.real
    described = run.last.described
    np.testing.assert_allclose(described.sizes[0], (size.real, size.imag, height), atol=0.35)
    assert abs(np.sin(described.yaws[0])) < 0.1 and described.classes[0] == word


def test_a_car_passes_parked_ones_and_follows_another():
    parked = [Solid(complex(x, y), 4.3 + 1.8j, 1.5, 0.2) for x in range(-10, 80, 9) for y in (-4, 6)]
    houses = [Solid(complex(x, y), 7 + 5j, 6) for x in range(-20, 90, 11) for y in (-13, 15)]
    scene = Scene(
        [Mover(straight(12 + 0j, 10), 1.5, 4.2 + 1.8j)],
        5,
        parked + houses,
        lambda time: PlanarPose(9 * time + 0j),
        (0, 0, 1.9),
    )
    scene.having(on_board=[Solid(0j, 4.2 + 1.8j, 1.1, 0.2)]).sweeps(rings(32, -24, 4, 900)).assert_tracked(2.5, 0.6)


@pytest.mark.parametrize("encoding", ["16UC1", "32FC1", "cloud"])
def test_a_depth_camera_on_a_robot(encoding):
    scene = Scene(
        [route((0, 4 - 1.5j), (4, 5 + 1.5j))],
        4,
        [*ROOM, *table(2.5 + 1.5j)],
        lambda time: PlanarPose(0.3 * time + 0j, 0.1 * time),
    )
    scene.images(encoding).assert_tracked()


def test_a_depth_camera_that_looks_straight_down():
    scene = Scene([straight(-2 + 0j, 1.0)], 3.2, [], place=(0, 0, 4.5), turn=rotation(0, 90, 90))
    assert not any(output.tracks.hidden.any() for output in scene.images().assert_tracked(within=0.2).outputs)


@pytest.mark.parametrize(("height", "sees"), [(0.5, False), (3.0, True)])
def test_a_high_lidar_sees_over_a_counter_but_not_through_a_pillar(height, sees):
    solids = [*ROOM, Solid(3 + 0j, 0.6 + 3j, 1.1), Solid(-3 + 0j, 0.8 + 0.8j, 3.5)]
    scene = Scene([], 0.5, solids, place=(0, 0, height)).sweeps(rings(48, -45, 12, 720))
    view = scene.replay().outputs[-1].reports["a"].view
    assert view.sees(np.array([(5.0, 0), (-5, 0), (0, 4), (0, 7)])).tolist() == [sees, False, True, False]


def test_a_lidar_that_is_covered_says_so_and_has_no_vote():
    scene = Scene([], 4).sweeps()
    covered = Scene([], 3, start=scene.start + 4).sweeps(reach=0)
    scene.sent += [sent for sent in covered.sent if sent.topic != "/tf_static"]
    run = scene.replay()
    assert list(run.health().faults) == ["no readings"]
    assert not run.outputs[-1].reports["a"].view.sees(np.array([(2.0, 0), (0, 3)])).any()


def rain(ranges, _, random):
    drops = 0.5 + random.exponential(2.5, len(ranges))
    return np.where(random.random(len(ranges)) < 0.02, np.minimum(ranges, drops), ranges)


def shiny_floor(ranges, directions, random):
    """Half of the beams that meet it go on."""
    mirrored = (np.abs(ranges * directions[:, 2] + 0.8) < 0.05) & (random.random(len(ranges)) < 0.5)
    return ranges * np.where(mirrored, random.uniform(1.3, 3, len(ranges)), 1)


@pytest.mark.parametrize("spoil", [rain, shiny_floor])
def test_returns_from_nothing_solid(spoil):
    Scene([circle(5 + 1j)], 5, [*ROOM, *FURNITURE], weaving).having(spoil=spoil).sweeps().assert_tracked(2.0)


def test_sparse_clouds_at_a_high_rate():
    scene = Scene([circle(5 + 1j)], 4, [*ROOM, *FURNITURE], weaving, (0, 0, 0.6)).having(rate=50)
    scene.sweeps(scattered(4000), "livox", 0.02).assert_tracked(2.0)


def test_a_cloud_that_a_mapper_has_put_in_the_world_frame():
    scene = Scene([circle()], 4, poses=weaving, place=(0.4, 0, 0.9)).sweeps(layout="xyz", duration=0.0)
    for time, _, _, fields in (sent for sent in scene.sent if sent.topic == TOPIC):
        points = fields["data"].view("f4").reshape(-1, 4)
        places = weaving(time - 0.01 - scene.start).carry(points[:, 0] + 0.4 + 1j * points[:, 1])
        points[:, 0], points[:, 1], points[:, 2] = places.real, places.imag, points[:, 2] + 0.9
        fields["header"]["frame_id"] = "map"
    scene.content["sensors"]["a"]["frame"] = "a"
    scene.assert_tracked(2.0)


def test_a_lidar_that_is_said_to_stand_and_drives_is_named():
    scene = Scene([circle()], 3, poses=weaving).sweeps()
    scene.content["sensors"]["a"]["pose"] = {"position": [-4, 0, 0.8]}
    run = scene.replay()
    assert list(run.health().faults) == ["no odometry"]
