"""The election, the naming and the relay of tracks, and their messages."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hfusion_ros.bags.types import builder
from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Descriptions, Tracks
from hfusion_ros.fusion.votes import Vote
from hfusion_ros.messages.peers import (
    HEARTBEAT,
    SHARED_TRACKS,
    heartbeat_fields,
    read_heartbeat,
    read_shared,
    shared_fields,
)
from hfusion_ros.pipeline.peers.election import Election, Heartbeat
from hfusion_ros.pipeline.peers.naming import Names
from hfusion_ros.pipeline.peers.pairing import pair
from hfusion_ros.pipeline.peers.relay import Shared, merged
from hfusion_ros.settings.schema import FleetSettings

PUBLISHER = Heartbeat(7, "/other", "tracks", True, 1.0, 100.0, 0.3)


def tracks(places, age=0.0, std=0.1, seen=True, described=None):
    """`places` are x by id."""
    count, votes = len(places), [Vote("a", 1.0, 0.75)] if seen else []
    means, covariances = np.outer(list(places.values()), [1.0, 0, 0, 0]), np.tile(std**2 * np.eye(4), (count, 1, 1))
    ages = np.full(count, age)
    return Tracks(np.array(list(places), int), means, covariances, np.ones(count), ages, [votes] * count, described)


def shared(places, age, watched=None, **more):
    times = np.full(len(places), age if watched is None else watched)
    return Shared(7, 0.0, frozenset("ab"), tracks(places, age, **more), times)


def follow(names, places, start, end, seniors=lambda _: [], juniors=lambda _: []):
    """The ids at each tenth of a second."""
    times = np.arange(round(10 * start), round(10 * end)) / 10
    return [names.give(time, tracks(places), seniors(time), juniors(time))[0].ids.tolist() for time in times]


def wait(election, start, end, known=0, heard=None):
    for now in np.arange(start, end, 0.01):
        if heard:
            election.hear(heard)
        election.update(now, known)
    return election.own.publishing


def test_a_node_listens_before_it_publishes_and_longer_for_one_that_dds_tells_of():
    alone, expecting = Election(1, "/own", "tracks", 0.0, 3.0), Election(1, "/own", "tracks", 0.0, 3.0)
    assert [wait(alone, 0, 2.9), wait(alone, 2.9, 3.1)] == [False, True]
    assert [wait(expecting, 0, 4.9, known=1), wait(expecting, 4.9, 5.1, known=1)] == [False, True]


def test_only_a_node_with_the_same_output_is_a_rival():
    assert not wait(Election(1, "/own", "tracks", 0.0, 3.0), 0, 4, heard=PUBLISHER)
    assert wait(Election(1, "/own", "other_tracks", 0.0, 3.0), 0, 4, heard=PUBLISHER)


def test_a_node_that_was_held_up_takes_nobody_for_dead_and_asks_for_patience():
    election = Election(1, "/own", "tracks", 0.0, 3.0)
    wait(election, 0, 4, heard=PUBLISHER)
    lease = election.heartbeat(FleetSettings()).lease
    assert not wait(election, 5, 5.1)
    assert election.heartbeat(FleetSettings()).lease == pytest.approx(lease - 0.3 + 1.5, abs=0.02)
    assert wait(election, 5.1, 5.4)


def test_a_node_that_gets_the_role_back_repeats_no_output():
    election = Election(1, "/own", "tracks", 0.0, 3.0)
    wait(election, 0, 4, heard=PUBLISHER._replace(publishing=False))
    assert [election.claim(stamp, 0.1) for stamp in (100.0, 100.1, 50.0)] == [False, True, True]  # the last: a new lap


def test_a_node_that_takes_over_repeats_no_output_until_the_clock_has_jumped_back():
    election = Election(1, "/own", "tracks", 0.0, 3.0)
    wait(election, 0, 4, heard=PUBLISHER)
    assert wait(election, 4, 5)
    assert [election.claim(stamp, 0.5) for stamp in (100.0, 100.5)] == [False, True]
    election.rewind()
    assert election.heartbeat(FleetSettings()).published == 0
    assert election.claim(100.0, 0.5)


def test_pairs_are_those_within_the_gate():
    # A difference in x has the variance 2 * 0.1^2 + 0.25^2, so the gate of 13.3 ends at 1.047 m, or twice that.
    own = tracks({1: 0, 2: 10, 3: 20, 4: 30})
    rows, columns = pair(own, tracks({4: 32.12, 3: 22.07, 8: 11.06, 9: 1.04}))
    assert sorted(zip(rows.tolist(), columns.tolist(), strict=True)) == [(0, 3), (2, 1)]


def test_a_new_track_takes_the_id_that_another_node_has_for_it_at_once():
    ids = follow(Names(1, 5), {1: 0, 2: 10}, 0, 0.1, juniors=lambda _: [shared({9_000_040: 0.1}, age=3)])
    assert ids == [[9_000_040, 5_000_041]]


def test_the_older_id_wins_after_half_a_second_whatever_the_rank():
    for age, expected in ((60, [[1]] * 5 + [[40]] * 5), (0, [[1]] * 10)):
        names = Names(1, 5)
        follow(names, {1: 0}, 0, 5)
        ranks = {"juniors" if age else "seniors": lambda time, age=age: [shared({40: 0.1}, age + time - 5)]}
        assert follow(names, {1: 0}, 5, 6, **ranks) == expected


def test_two_who_only_pass_each_other_keep_their_ids():
    names = Names(1, 5)
    follow(names, {1: 0}, 0, 5)
    assert follow(names, {1: 0}, 5, 7, lambda time: [shared({40: 8 * (time - 6)}, 60)]) == [[1]] * 20


@pytest.mark.parametrize(("watched", "kept"), [(0.2, True), (30.0, False)])
def test_an_id_stays_with_the_object_that_has_been_watched_under_it_for_longest(watched, kept):
    names = Names(1, 5)
    follow(names, {1: 0}, 0, 5)
    assert (follow(names, {1: 0}, 5, 6, lambda _: [shared({1: 10}, 60, watched)])[-1] == [1]) == kept


@pytest.mark.parametrize("seed", range(5))
def test_no_id_is_given_twice_whatever_the_others_claim(seed):
    random, names, places = np.random.default_rng(seed), Names(1, 5), {key: 5.0 * key for key in range(1, 7)}
    follow(names, places, 0, 1)
    claimed = np.arange(1, 9)

    def claims(_):
        two = random.choice(8, 2)
        claimed[two] = claimed[two[::-1]]
        return [shared(dict(zip(claimed, places.values(), strict=False)), 60)]

    assert {len(set(ids)) for ids in follow(names, places, 1, 9, claims)} == {6}


def test_the_picture_has_each_object_once_from_the_node_that_knows_it_better():
    own = tracks({1: 0, 2: 10}).joined(tracks({3: 20}, seen=False)).joined(tracks({4: 30}, std=0.3))
    whole = merged(own, tracks({2: 10.1, 3: 20.1, 8: 30.1, 9: 40}))
    assert whole.ids.tolist() == [1, 2, 3, 4, 9]
    assert_allclose(whole.means[:, 0], [0, 10, 20.1, 30.1, 40])
    assert_allclose(whole.covariances[:, 0, 0], 0.01)  # no sharper than either


def test_a_disputed_id_neither_doubles_one_object_nor_hides_another():
    whole = merged(tracks({1: 0}), tracks({1: 5, 2: 0.1}))
    assert dict(zip(whole.ids.tolist(), whole.means[:, 0], strict=True)) == {1: 5, 2: 0.1}


def test_messages_carry_everything():
    assert read_heartbeat(builder(HEARTBEAT)(heartbeat_fields(PUBLISHER))) == PUBLISHER
    described = Descriptions.blank(2)
    described.classes[0], described.sizes[0] = "car", (4, 2, 1.5)
    sent = shared({2**52: 4e6, 3: -1}, 5.0, 2.0, described=described)
    got = read_shared(builder(SHARED_TRACKS)(shared_fields(sent, "map")), "/other", "map")
    assert (got[:3], got.tracks.votes) == (sent[:3], sent.tracks.votes)
    for name in ("ids", "means", "ages", "existence"):
        assert_array_equal(getattr(got.tracks, name), getattr(sent.tracks, name))
    assert_array_equal(got.watched, sent.watched)
    assert_allclose(got.tracks.covariances, sent.tracks.covariances, rtol=1e-5)
    assert got.tracks.described.classes.tolist() == ["car", ""]
    assert_array_equal(got.tracks.described.sizes, described.sizes)


@pytest.mark.parametrize(
    "spoiled",
    [
        {"ids": [1, 1]},
        {"ages": [1.0]},
        {"watched": [np.nan, 1.0]},
        {"means": np.full(8, np.inf)},
        {"covariances": np.zeros(32)},
        {"viewers": [0, 2]},
        {"viewer_counts": [1, 5]},
        {"classes": ["car"]},
        {"header": {"frame_id": "odom"}},
    ],
    ids=lambda spoiled: next(iter(spoiled)),
)
def test_bad_tracks_are_refused_with_their_senders_name(spoiled):
    fields = shared_fields(shared({1: 0, 2: 5}, 5.0), "map") | spoiled
    with pytest.raises(Refusal, match="the tracks of /other have"):
        read_shared(builder(SHARED_TRACKS)(fields), "/other", "map")


@pytest.mark.parametrize("lease", [np.nan, 0.0, 1e9])
def test_a_heartbeat_that_would_silence_a_node_for_ever_is_refused(lease):
    with pytest.raises(Refusal, match="from /other has an impossible lease"):
        read_heartbeat(builder(HEARTBEAT)(heartbeat_fields(PUBLISHER._replace(lease=lease))))
