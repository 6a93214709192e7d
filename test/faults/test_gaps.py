"""Who comes out of a gap, by their path alone."""

import math

import pytest
from support.passers import Model, Site
from support.scenes import route
from support.script import T0, room


def crossing(gap, others=(), seed=0):
    """Views 8 m across, between which the first person walks for so many seconds."""
    end = gap + 14
    walker = route((0, -3 + 0.5j), (end, gap + 11 + 0.5j))
    return Site([walker, *others], end, seed).camera("a", 0j).camera("b", gap + 8 + 0j)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("gap", [2, 6, 12])
def test_a_lone_walker_keeps_their_id_and_the_link_tells_where_they_were_unseen(gap, seed):
    site = crossing(gap, seed=seed).run()
    assert site.keeps(0, 5, gap + 12) and len(site.joined_ids(0)) == 1
    link = site.links[-1]
    assert (link.last_seen - T0, link.since - T0) == pytest.approx((7, 7 + gap), abs=0.5)
    assert (link.last_place[0], link.entry[0]) == pytest.approx((4, 4 + gap), abs=0.6)
    assert link.evidence.path > 0 and link.evidence[1:] == (0, 0, 0)


def test_a_stranger_who_comes_out_too_soon_does_not_get_the_id():
    site = crossing(10, [route((8, 13 - 0.5j), (16, 21 - 0.5j))]).run()
    assert site.keeps(0, 5, 22) and site.track(1, 14).id != site.track(0, 5).id


def test_two_who_change_their_order_unseen_are_told_apart_by_their_paces():
    slow, quick = route((0, -3 + 0j), (30, 21 + 0j)), route((5.5, -3 + 0j), (20.5, 21 + 0j))
    site = Site([slow, quick], 30).camera("a", 0j).camera("b", 18 + 0j).run()
    assert site.keeps(0, 6, 28) and site.keeps(1, 8, 20)


def test_a_walker_follows_a_corridor_round_a_corner():
    walls = room((-10, 1, 4, 10), (-10, -10, 10, -1), (6, -1, 10, 10))
    site = Site([route((0, -9 + 0j), (14, 5 + 0j), (23, 5 + 9j))], 23).walls(walls)
    assert site.camera("a", -5 + 0j).camera("b", 5 + 7j, 3).run().keeps(0, 6, 22.5)


@pytest.mark.parametrize("obstacle", ["a wall", "a sensor", None])
def test_nobody_gets_through_a_wall_or_through_a_view_unseen(obstacle):
    site = Site([route((0, -9 + 0j), (6, -3 + 0j)), route((12, 3 + 0j), (18, 9 + 0j))], 18)
    site.camera("a", -7 + 0j, 3.5).camera("b", 7 + 0j, 3.5)
    if obstacle == "a wall":
        site.walls(room((-0.2, -10, 0.2, 10)))
    elif obstacle:
        site.camera("c", 0j, 2.9).camera("d", 5j, 2.9).camera("e", -5j, 2.9)
    site.run()
    assert (site.track(0, 4).id == site.track(1, 17.5).id) == (obstacle is None)


def test_someone_who_stands_unseen_is_the_same_when_they_set_off():
    site = Site([route((0, -3 + 0j), (7.6, 4.6 + 0j), (14, 4.6 + 0j), (22, 12 + 0j))], 22)
    assert site.camera("a", 0j).camera("b", 9.2 + 0j).run().keeps(0, 5, 21)


def test_who_comes_in_where_another_has_just_left_is_a_stranger():
    earlier = [route((start, 4.6 + 0.5j), (start + 7, -4.5 + 1j)) for start in (6, 9)]
    leaving, entering = route((12, -3 - 0.5j), (17.8, 4.5 - 0.5j)), route((18.2, 4.6 + 0j), (24, -3 + 0j))
    site = Site([leaving, entering, *earlier], 24).camera("a", 0j).run()
    assert site.track(0, 15).id != site.track(1, 23.5).id


def test_a_passer_by_does_not_take_the_id_of_someone_who_stands_and_is_missed():
    def stander(time):
        return None if 7.7 < time < 8.9 else 0j

    site = Site([stander, route((8, 0.1 + 0j), (11, 3.5 + 0j))], 14).camera("a", -1 + 2j, 6).run()
    assert site.keeps(0, 6, 13.5)


def test_the_usual_time_between_two_views_is_learnt():
    """A gate holds everyone for 12 s. The first walkers' looks tell that; the last have none."""

    def through_the_gate(start):
        return route((start, -3 + 0j), (start + 6, 5 + 0j), (start + 18, 5 + 0j), (start + 25, 13 + 0j))

    site = Site([through_the_gate(9 * number) for number in range(8)], 88)
    for name, place in ("a", 0j), ("b", 10 + 0j):
        site.camera(name, place, model=Model(), spoil=lambda time, rows: rows if time < 61 else None)
    site.run()
    first, last = (next(link for link in site.links if link.id == site.track(n, 9 * n + 3).id) for n in (1, 7))
    assert site.keeps(7, 66, 87.5)
    assert last.evidence.looks == 0 and last.evidence.path > first.evidence.path + math.log(5)


@pytest.mark.parametrize(("seconds", "is_kept"), [(3, False), (9, True)])
def test_nobody_is_remembered_for_longer_than_is_set(seconds, is_kept):
    assert crossing(7).run(tracks={"remember_for": seconds}).keeps(0, 5, 19) == is_kept
