"""A standby, a node on each robot, and zones: one mechanism, on the hall's 24 walkers."""

from functools import partial

import numpy as np
from support.hall import EAST, WEST, agreement, crossings, longest_double, walkers
from support.team import Node, run_team

DURATION, SEED = 16.0, 3
run = partial(run_team, duration=DURATION, seed=SEED)


def cut_in_two(start, end):
    return lambda time, sender, receiver: not start < time < end or (sender < "c") == (receiver < "c")


def test_a_standby_that_came_later_takes_over_with_the_same_ids_and_is_not_pushed_aside():
    first, standby, restarted = Node("a", end=8), Node("b", start=4), Node("c", start=12)
    pictures = run([first, standby, restarted])
    assert standby.pictures[0].arrival - first.pictures[-1].arrival <= 0.5
    assert agreement(first.pictures[-1], standby.pictures[0]) >= 0.95
    assert not restarted.pictures
    assert np.diff([picture.stamp for picture in pictures]).min() > 0.09
    assert standby.teamwork.health.faults == {"peer lost": 1}


def test_nodes_that_were_cut_apart_carry_on_and_agree_again():
    west, east = nodes = Node("a", output="west"), Node("d", output="east")
    run(nodes, linked=cut_in_two(4, 12))
    assert agreement(west.at(3.5), east.at(3.5)) == 1
    assert min(len(node.at(11.5).ids) for node in nodes) > 10
    assert agreement(west.at(11.5), east.at(11.5)) < 0.5
    assert agreement(west.at(14), east.at(14)) >= 0.95
    assert agreement(west.at(3.5), east.at(14)) >= 0.9  # the ids that prevail are the oldest


def test_of_two_who_published_one_output_during_a_cut_the_first_goes_on():
    first, second = nodes = Node("a"), Node("d", start=0.5)
    run(nodes, duration=7.0, linked=cut_in_two(4, 6))
    assert 4.2 < second.pictures[0].arrival < 4.5
    assert 5.9 < second.pictures[-1].arrival < 6.1
    assert first.pictures[-1].arrival > 6.8


def test_a_node_says_so_if_another_does_not_hear_it():
    first, deaf = nodes = Node("a"), Node("d", start=0.5)
    run(nodes, duration=9.0, linked=lambda _, sender, receiver: (sender, receiver) != ("a", "d"))
    assert "d publishes hfusion too" in first.teamwork.health.advice["two publishers"]
    assert deaf.pictures


def test_a_node_with_no_sensor_and_a_wrong_clock_says_that_it_is_out_of_step():
    empty, east = nodes = Node("a", zone=[[90, 0], [99, 0], [99, 9]]), Node("d", zone=EAST)
    step = empty.centre.step
    empty.centre.step = lambda now: step(now + 100)
    empty.centre.receive = lambda *_: None
    run(nodes, duration=4.0)
    for node in (empty, east):
        assert " s from this node's" in node.teamwork.health.advice["out of step"]


def test_walkers_keep_their_ids_from_zone_to_zone():
    west, east = nodes = Node("a", zone=WEST), Node("d", zone=EAST)
    pictures = run(nodes, duration=24.0)
    assert (west.centre.members["c"].health.used, east.centre.members["b"].health.used) == (0, 0)
    kept = crossings(pictures, partial(walkers, seed=SEED))
    assert len(kept) >= 3
    assert all(kept)
    assert longest_double(pictures) <= 0.5
    assert np.mean([len(picture.ids) for picture in pictures[20:]]) > 23.5
