"""A lidar on a robot that drives, with poor maps, poor odometry or none."""

import pickle

import numpy as np
import pytest
from support.lidar import HALL, WALLS, Scene, circle, legs, route, torso, weaving
from support.script import T0, room

from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.settings.loading import load_settings

CORRIDOR = [(-20, -1.2, 200, -1), (-20, 1, 200, 1.2)]
CHAIRS = [(centre + 0.28 * 1j ** (leg + 0.5), 0.02) for centre in (1.5j, -1 - 1.5j, 2 - 1.8j) for leg in range(4)]


def robot(scene=None, error=UNMOVED, **how):
    return (scene or Scene([circle()])).scans(weaving, **how).drive(lambda time: error.then(weaving(time)))


@pytest.mark.parametrize("mapped", [True, False])
def test_furniture_that_no_map_has_is_no_track(mapped):
    scene = robot(
        Scene([circle()], boxes=[*HALL, (2, 2, 2.5, 2.4), (3, 4.1, 3.05, 5)]), discs=lambda _: [*CHAIRS, (-2 + 2j, 0.2)]
    )
    (scene.mapped() if mapped else scene).assert_tracked()


def test_odometry_that_slips_moves_no_furniture():
    scene = Scene().scans(weaving, lambda _: CHAIRS)
    scene.drive(lambda time: PlanarPose(1.2 * weaving(time).place, weaving(time).yaw + 0.08 * time)).assert_tracked()


def test_a_pose_that_is_off_the_map_is_corrected_by_it_unless_that_is_turned_off():
    scene = robot(error=PlanarPose(0.3 - 0.3j, 0.07)).mapped()
    scene.assert_tracked(within=0.2)
    run = scene.replay(fusion={"calibrate": False})
    assert len(run.ids) == 1
    assert run.outputs[-1].reports["a"].view.heading == pytest.approx(weaving(7.9).yaw + 0.07, abs=1e-3)


@pytest.mark.parametrize("has_odom_frame", [True, False])
def test_a_localisers_jump_moves_neither_walls_nor_people(has_odom_frame):
    def jump(time):
        return PlanarPose(0.4 + 0.2j, -0.06) if time > 4.02 else UNMOVED

    scene = Scene([circle()]).scans(weaving, lambda _: CHAIRS).mapped()
    if has_odom_frame:
        scene.drive(jump, "map", "odom").drive(weaving, "odom")
    else:
        scene.drive(lambda time: jump(time).then(weaving(time)))
    scene.assert_tracked()


@pytest.mark.parametrize("error", [1.2 + 0.9j, 1.3, 40], ids=["both ways", "along the hall", "off the grid"])
def test_a_robot_that_is_lost_is_told_so_and_makes_no_tracks_of_walls(hfusion, tmp_path, error):
    scene = robot(error=PlanarPose(error)).mapped()
    run = scene.replay()
    assert len(run.ids) == 1
    assert "match the map" in run.health().advice["off the map"]
    hfusion("init", scene.write(tmp_path / "bag"), "--out", tmp_path / "fleet.yaml")
    assert "match the map" in (tmp_path / "fleet.yaml").read_text()


def test_a_map_with_graded_walls_is_matched():
    robot(error=PlanarPose(0.4j)).mapped(room(*HALL, value=88)).assert_tracked()


def test_a_lidar_that_moves_against_the_map_is_named_and_makes_no_tracks():
    scene = Scene(seconds=6).scans(weaving, lambda _: CHAIRS)
    run = scene.fixed().mapped().replay()
    assert not run.ids
    assert "seems to move" in run.health().advice["seems to move"]


@pytest.mark.parametrize("place", ["hall", "wood"])
def test_a_lidar_with_no_odometry_goes_by_its_scans(hfusion, tmp_path, place):
    trunks = [(centre, 0.12) for centre in np.random.default_rng(0).uniform(-9, 9, (70, 2)) @ (1, 1j)]
    things = CHAIRS if place == "hall" else [trunk for trunk in trunks if abs(trunk[0].imag) > 2.2]
    scene = Scene([circle()], 10, HALL if place == "hall" else [(40, 40, 41, 41)]).scans(weaving, lambda _: things)
    run = scene.fixed().replay()
    assert list(run.health().faults) == ["no odometry"]
    for time in range(5, 10):
        seen = weaving(time).inverse().carry(circle()(time))
        np.testing.assert_allclose(run.at(time).means[:, :2], [(seen.real, seen.imag)], atol=0.3)
    hfusion("init", scene.write(tmp_path / "bag"), "--out", tmp_path / "fleet.yaml")
    assert "seems to move" in (tmp_path / "fleet.yaml").read_text()


def test_a_lidar_that_was_knocked_works_again():
    run = Scene([circle()], 10).scans(lambda time: PlanarPose(0.4 * (time > 3))).fixed().mapped().replay()
    assert "seems to move" in run.health().faults
    assert (len(run.at(5.5)), len(run.last)) == (0, 1)


def test_a_lorry_that_drives_off_is_no_move_of_the_lidar():
    def boxes(time):
        return [(-6.2, -2, -6, 2), (2, -4 + max(time - 2, 0), 4, 4 + max(time - 2, 0))]

    run = Scene([circle(-3)], 12, boxes).scans().fixed().replay()
    assert not run.health().faults and len(run.ids) == 2
    assert np.abs(run.at(11).means[:, :2] @ (1, 1j) - circle(-3)(11)).min() < 0.25


def test_nor_is_a_near_car_when_there_is_nothing_else():
    def boxes(time):
        return [(1.5, -2 + 2 * max(time - 2, 0), 3.3, 2.5 + 2 * max(time - 2, 0))]

    run = Scene([circle(-3)], 8, boxes).scans().fixed().replay()
    assert not run.health().faults
    walker = circle(-3)(7)
    assert np.abs(run.at(7).means[:, :2] @ (1, 1j) - walker).min() < 0.25


def test_init_alone_sets_up_a_robot_with_odometry_and_a_map_that_tf_does_not_reach(hfusion, tmp_path):
    scene = Scene([circle()]).scans(weaving).drive(weaving, "odom").mapped()
    hfusion("init", scene.write(tmp_path / "bag"), "--out", tmp_path / "fleet.yaml")
    settings = load_settings(tmp_path / "fleet.yaml")
    assert (settings.world_frame, settings.map.topic, settings.sensors["a"].pose.position) == ("odom", None, None)
    assert "WARNING" not in (tmp_path / "fleet.yaml").read_text()


@pytest.mark.parametrize("rate", [1.7, -1.0])
def test_each_beam_counts_at_its_own_time(rate):
    def spinning(time):
        return PlanarPose(0j, rate * time)

    scene = Scene([circle(4)], 6).scans(spinning, lambda _: CHAIRS, rate=8, duration=0.12)
    scene.drive(spinning).assert_tracked(within=0.3)


def test_the_robots_own_body_is_learnt():
    def posts(time):
        return [(weaving(time).carry(0.45 * 1j ** (corner + 0.5)), 0.025) for corner in range(4)]

    run = robot(Scene(), discs=posts).assert_tracked()
    view = run.outputs[-1].reports["a"].view
    assert view.sees(np.array([[p.real, p.imag] for p in view.pose.carry(np.array([2 + 2j, 2]))])).tolist() == [
        False,
        True,
    ]


@pytest.mark.parametrize("body", [{}, {"body": torso}], ids=["legs", "torso"])
def test_someone_whom_it_follows_down_a_corridor_is_tracked(body):
    def following(time):
        return PlanarPose(max(time - 1, 0) + 0j)

    Scene([route((0, 2), (1, 2), (21, 22))], boxes=CORRIDOR, **body).scans(following).drive(following).assert_tracked(3)


@pytest.mark.parametrize("body", [legs, torso])
@pytest.mark.parametrize("turn", [lambda time: 0.001 * time, lambda time: 0.1 * (time > 6)], ids=["drift", "a nudge"])
def test_someone_who_stands_at_a_parked_robot_is_no_part_of_it(body, turn):
    def parked(time):
        return PlanarPose(0j, turn(time))

    Scene([route((0, 4), (3, 0.7))], 10, WALLS, body).scans(parked).drive(parked).assert_tracked(since=4)


@pytest.mark.parametrize("body", [legs, torso])
def test_nor_is_someone_who_walks_beside_it(body):
    def driving(time):
        return PlanarPose(time - 4 + 0j)

    Scene([route((0, -4 + 0.8j), (9, 5 + 0.8j))], 8, WALLS, body).scans(driving).drive(driving).assert_tracked()


def test_slam_on_the_lidar_alone_leaves_the_odometry_still():
    scene = Scene([circle()]).scans(weaving).drive(weaving, "map", "odom").drive(lambda _: UNMOVED, "odom")
    scene.mapped().assert_tracked()


def test_a_long_drive_takes_no_more_memory():
    def size(seconds):
        def driving(time):
            return PlanarPose(2 * time + 0j)

        doors = [(x, 0.7, x + 0.5, 1) for x in range(0, 200, 3)]
        run = Scene([], seconds, CORRIDOR + doors).scans(driving, rate=5).drive(driving).assert_tracked()
        (laser,) = run.fleet.trackers[0]._front_end._detectors.values()
        return len(pickle.dumps(laser._detector))

    assert size(60) < 1.1 * size(20)


def test_someone_who_has_walked_stays_tracked_while_it_drives_round_them():
    def orbit(time):
        return PlanarPose(circle(1, 2.2, 0.8)(time), 0.4 * time)

    Scene([route((0, 1.5 + 1.2j), (1.5, 1 - 0.3j))], 20, WALLS).scans(orbit, rate=5).drive(orbit).assert_tracked()


def test_it_starts_anew_when_the_bag_loops():
    scene = robot(Scene([circle()], 5))
    lap = scene.messages()
    scene.messages = lambda: lap + [message._replace(time=message.time + 5.6) for message in lap]
    run = scene.replay()
    second = [output for output in run.outputs[50:] if T0 + 3 < output.time < T0 + 4.5]
    assert second
    assert {len(output.tracks) for output in second} == {1}
