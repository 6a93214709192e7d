"""What is learnt of a detector as it runs: its scores, its clutter, and how fast its objects are."""

import cmath
from functools import partial

import numpy as np
import pytest
from support.boxes import CAR, Box, boxed, share_tracked
from support.script import AT_ORIGIN, fleet

ROAD = {"fov": {"range": [1, 80], "bearing_deg": [-180, 180]}, "clutter_per_scan": 3}


def anywhere(random):
    return cmath.rect(random.uniform(5, 75), random.uniform(0, 2 * np.pi))


def car(place, score):
    return Box(place, "car", CAR, score=score)


def parked(count, distance, turn=0.0):
    return distance * np.exp(1j * (turn + 2 * np.pi * np.arange(count) / count))


def on_the_road(scene, seconds):
    return boxed(scene, seconds).run(fleet({"a": AT_ORIGIN | ROAD}))


class Ghosts:
    """False cars that each stay for a while, and are found in most of its scans."""

    def __init__(self, count, lasting):
        self.places, self.lasting = [None] * count, lasting

    def __call__(self, random):
        for index, place in enumerate(self.places):
            if place is None or random.random() < 0.1 / self.lasting:
                self.places[index] = anywhere(random)
        return [car(place, 0.2 + random.exponential(0.06)) for place in self.places if random.random() < 0.8]


def test_ghosts_that_linger_for_seconds_get_no_tracks_and_cars_do():
    ghosts, cars = Ghosts(10, 1.5), parked(4, 30)
    run = on_the_road(lambda _, random: [*(car(at, random.uniform(0.4, 0.8)) for at in cars), *ghosts(random)], 20)
    assert min(share_tracked(run, lambda _, at=at: at, 1) for at in cars) == 1
    assert np.mean([len(output.tracks.ids) for output in run.outputs[100:]]) < 4.5


@pytest.mark.parametrize(("count", "lasting", "share"), [(2, 0.1, 1), (10, 1.5, 0)], ids=["fleeting", "lingering"])
def test_a_modest_score_that_lasts_proves_a_car_only_where_clutter_does_not_last(count, lasting, share):
    ghosts, cars = Ghosts(count, lasting), parked(6, 40)

    def scene(time, random):
        return [*(car(at, 0.8) for at in cars), *ghosts(random), *[car(40j, 0.27)] * (time > 8)]

    assert share_tracked(on_the_road(scene, 13), lambda _: 40j, 10) == pytest.approx(share, abs=0.1)


def test_each_class_has_its_own_scale():
    def scene(time, random):
        false = [car(anywhere(random), random.uniform(0.5, 0.9)) for _ in range(3)]
        false += [Box(anywhere(random), score=random.uniform(0.1, 0.4)) for _ in range(2)]
        return [*false, car(30, 0.98), Box(-30, score=0.6), *[car(30j, 0.6), Box(-30j, score=0.6)] * (time > 4)]

    run = on_the_road(scene, 8)
    assert (share_tracked(run, lambda _: 30j), share_tracked(run, lambda _: -30j, 5)) == (0, 1)


@pytest.mark.parametrize(("usual", "share"), [(65, 1), (12, 0)], ids=["cars far away score so", "only clutter does"])
def test_a_middling_score_far_away_is_judged_by_what_lasts_there(usual, share):
    ghosts = Ghosts(8, 0.3)

    def scene(time, random):
        cars = [car(at, random.uniform(0.25, 0.6)) for at in parked(3, usual)]
        return [*ghosts(random), *cars, *[car(-65, 0.5)] * (time > 10)]

    assert share_tracked(on_the_road(scene, 13), lambda _: -65, 11) == pytest.approx(share, abs=0.1)


def test_a_strong_score_gets_a_track_at_a_range_where_all_has_been_clutter():
    def scene(time, random):
        false = [car(anywhere(random), random.uniform(0.1, 0.7)) for _ in range(4)]
        return [*false, *(car(at, random.uniform(0.5, 0.9)) for at in parked(3, 8)), *[car(-75, 0.8)] * (time > 10)]

    assert share_tracked(on_the_road(scene, 12), lambda _: -75, 10.5) == 1


def test_a_class_that_is_faster_than_its_setting_is_soon_followed_closely():
    """Skaters at 6 m/s, whom the detector calls people. With a person's motion, tracks lag on the bends."""

    def skater(time, radius):
        return radius * cmath.exp(6j * time / radius + 0.4j * radius) * (1 + 0.02 * np.sin(2 * time))

    radii = (12, 17, 22)
    run = on_the_road(lambda time, _: [Box(skater(time, radius)) for radius in radii], 14)
    assert len(run.ids) == 3
    assert min(share_tracked(run, partial(skater, radius=radius), 9, within=0.2) for radius in radii) > 0.9


def test_someone_who_scores_like_clutter_and_is_often_missed_keeps_a_track_while_walking():
    def walking(time):
        return 8 * cmath.exp(0.15j * time)

    def scene(time, random):
        false = [Box(anywhere(random), score=random.uniform(0.1, 0.5)) for _ in range(3)]
        return [*false, Box(-20j), *[Box(walking(time), score=0.25)] * (round(10 * time) % 5 > 0)]

    assert share_tracked(on_the_road(scene, 12), walking, 4) == 1
