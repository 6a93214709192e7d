import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import view
from support.script import room, ticks

from hfusion_ros.api import Noise, Report, make_filter, make_fuser
from hfusion_ros.densities.gaussians import ELLIPSE_95, quadratic
from hfusion_ros.evaluation.benchmark import outputs, score, score_outputs
from hfusion_ros.evaluation.metrics import Truth, match
from hfusion_ros.simulation.lobby.flaws import parse_flaws
from hfusion_ros.simulation.lobby.scene import Lobby
from hfusion_ros.simulation.messages import Sweep
from hfusion_ros.simulation.paper import PaperCase
from hfusion_ros.simulation.recording import write_recording
from hfusion_ros.simulation.warehouse import Warehouse
from hfusion_ros.tables import Snapshot


def track(seconds, scans, method="evidence"):
    """`scans(time)` gives each sensor's view and detections. Returns the tracks at 10 Hz."""
    fuser, filters, history = make_fuser(method), {}, []
    for time in ticks(seconds):
        for sensor, points in scans(time):
            local = filters.setdefault(sensor.name, make_filter("gm-phd" if "phd" in method else "track-mb"))
            fuser.add(Report(time, sensor, local.step(time, sensor, points)))
        history.append(fuser.fuse(time).tracks)
    return history


def seen_by(views, *paths):
    def scans(time):
        places = np.array([path(time) for path in paths], float)
        return [(sensor, places[sensor.sees(places)]) for sensor in views]

    return scans


def ids(history):
    return {key for tracks in history for key in tracks.ids.tolist()}


def inside_their_ellipses(actual, tracks, cutoff):
    rows, columns, _ = match(actual, Snapshot.of_tracks(actual.time, tracks), cutoff)
    errors = actual.points[rows] - tracks.means[columns, :2]
    return list(quadratic(np.linalg.inv(tracks.covariances[columns, :2, :2]), errors) < ELLIPSE_95)


def test_sensors_that_see_a_place_and_find_nothing_outvote_a_ghost():
    def with_others(heading):
        others = [(view(str(x), (x, -3), heading, half_angle=1.2), []) for x in (3, 4, 5, 6, 7)]
        return ids(track(0.7, lambda _: [(view(), [(5, 0)]), *others]))

    assert not with_others(math.pi / 2)
    assert with_others(-math.pi / 2)


def test_sensors_that_agree_confirm_at_their_first_scan():
    views = [view(str(x), (x, -3)) for x in range(3)]
    assert len(track(0.1, seen_by(views, lambda _: (5, 0)))[0]) == 1
    assert len(track(0.1, seen_by(views[:1], lambda _: (5, 0)))[0]) == 0


def test_crossed_look_angles_sharpen_the_state():
    def widest(second_place):
        views = [view(str(place), place, noise=Noise(0.02, 0.05)) for place in ((-10, 0), second_place)]
        return np.linalg.eigvalsh(track(2, seen_by(views, lambda _: (0, 0)))[-1].covariances[0, :2, :2])[1] ** 0.5

    assert widest((0, -10)) < 0.6 * widest((10, 0))  # most of the first is what is unknown of the poses


@pytest.mark.parametrize("method", ["evidence", "h-mmb", "h-mphd"])
def test_an_id_passes_from_robot_to_robot(method):
    views = [view("a", (0, 0), reach=4), view("b", (7, 0), reach=4)]
    history = track(7, seen_by(views, lambda time: (time, 1)), method)
    assert len(ids(history)) == 1
    assert (history[10].supporters(0), history[-1].supporters(0)) == (["a"], ["b"])


def test_ids_last_through_a_crossing():
    history = track(6, seen_by([view()], lambda time: (2 + time, time - 3), lambda time: (2 + time, 3.01 - time)))
    rising = [tracks.ids[tracks.means[:, 3].argmax()] for tracks in (history[10], history[-1])]
    assert len(ids(history)) == 2
    assert rising[0] == rising[1]


def test_a_hidden_track_coasts_flagged_and_is_taken_up_again():
    history = track(6, seen_by([view(obstacles=(room((3, -0.4, 3.2, 0.4)),))], lambda time: (5, time - 3)))
    assert len(ids(history)) == 1
    assert [history[step].hidden.tolist() for step in (10, 30, 50)] == [[False], [True], [False]]
    assert_allclose(history[30].means[0, :2], (5, 0), atol=0.05)


def test_a_hidden_track_ends_when_it_is_too_uncertain():
    history = track(8, seen_by([view(reach=5)], lambda time: (3 + time, 0)))
    assert history[25].hidden.tolist() == [True]
    assert len(history[-1]) == 0


@pytest.mark.parametrize("scene", [Warehouse(11, duration=15), PaperCase(1, 11)], ids=["warehouse", "paper"])
def test_the_truth_is_inside_the_95_percent_ellipse(scene):
    motion, inside = scene.settings.motion.model(), []
    fuser, filters = make_fuser(motion=motion), {name: make_filter(motion=motion) for name in scene.settings.sensors}
    for event in scene.events():
        if isinstance(event, Sweep):
            fuser.add(Report(event.time, event.view, filters[event.view.name].step(*event[:3])))
        elif isinstance(event, Snapshot):
            inside += inside_their_ellipses(event, fuser.fuse(event.time).tracks, scene.cutoff)
    assert 0.90 <= np.mean(inside) <= 0.99


def test_it_is_ahead_of_the_papers_rules(warehouse):
    ours, *papers = (score(warehouse, [f"method={method}"])["gospa"] for method in ("evidence", "h-mmb", "h-mphd"))
    assert ours < min(papers)


def test_in_a_crowd_the_ellipses_are_honest_and_shadows_keep_people(tmp_path):
    write_recording(Lobby(31, parse_flaws(["occlusion"]), lidars=0, people=35, duration=10), tmp_path)
    results, truth, inside = list(outputs(tmp_path)), Truth.read(tmp_path / "truth.csv"), []
    published = {round(output.time, 1): output.tracks for output in results}
    for actual in truth.snapshots:
        if tracks := published.get(round(actual.time, 1)):
            inside += inside_their_ellipses(actual, tracks, truth.cutoff)
    assert 0.90 <= np.mean(inside) <= 0.99
    assert score_outputs(results, truth)["missed"] < 0.8 * score(tmp_path, ["motion.body_width=0"])["missed"]


def test_with_drifting_robots_the_ellipses_are_honest_and_calibration_pays(tmp_path):
    write_recording(Lobby(4, parse_flaws(["drift=0.25,4"]), robots=4, lidars=0, people=8, duration=20.0), tmp_path)
    results, truth, inside = list(outputs(tmp_path)), Truth.read(tmp_path / "truth.csv"), []
    published = {round(output.time, 3): output.tracks for output in results}
    for actual in truth.snapshots:
        if tracks := published.get(round(actual.time, 3)):
            inside += inside_their_ellipses(actual, tracks, truth.cutoff)
    assert 0.88 < np.mean(inside) < 0.99
    assert score_outputs(results, truth)["gospa"] < 0.7 * score(tmp_path, ["fusion.calibrate=false"])["gospa"]
