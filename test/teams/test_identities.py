"""Several fusion nodes agree on who is who."""

from dataclasses import replace

import numpy as np
from support.script import T0

from hfusion_ros.api import Link, Tracks
from hfusion_ros.bags.types import builder
from hfusion_ros.fusion.links import Evidence
from hfusion_ros.fusion.votes import Vote
from hfusion_ros.messages.identities import IDENTITIES, identities_fields, read_identities
from hfusion_ros.pipeline.peers.identities import HeardIdentities
from hfusion_ros.pipeline.peers.naming import Names
from hfusion_ros.pipeline.peers.relay import Shared


def one(key, x=0.0, age=0.0, name=None, links=()):
    state = np.array([[x, 0, 0, 0]]), 0.01 * np.eye(4)[None], np.ones(1), np.array([age])
    named = name and np.array([name], object)
    return Tracks(np.array([key]), *state, [[Vote("a", 1.0, 1.0)]], None, named, links)


def told(tracks, time):
    return [Shared(9, time, frozenset("b"), tracks, tracks.ages)]


def test_a_link_is_published_under_the_ids_that_were_published_even_after_minutes():
    names = Names(500, 0, 300.0)
    first, _ = names.give(0.0, one(1), [], [])
    second, _ = names.give(200.0, one(2), [], [])
    third, _ = names.give(201.0, one(1, links=[Link(201.0, 1, 2, 200.0, last_seen=0.0)]), [], [])
    assert [tracks.ids[0] for tracks in (first, second, third)] == [500, 501, 500]
    assert [(link.former_id, link.id, link.since) for link in third.links] == [(501, 500, 200.0)]


def test_a_node_that_did_not_know_takes_the_old_id_from_one_that_did_and_publishes_the_link():
    names, links = Names(500, 0, 300.0), []
    for step in range(20):
        peer = one(77, age=60.0) if step >= 10 else Tracks.none()
        tracks, _ = names.give(step / 10, one(1, age=step / 10), told(peer, step / 10), [])
        links += tracks.links
    assert tracks.ids.tolist() == [77] and [(link.former_id, link.id, link.since) for link in links] == [(500, 77, 0.0)]


def test_a_tag_carries_an_id_across_a_gap_between_two_nodes_sensors():
    for name, expected in ("badge", True), ("other", False):
        names = Names(500, 0, 300.0)
        names.give(0.0, Tracks.none(), told(one(77, -30.0, 9.0, "badge"), 0.0), [])
        tracks, _ = names.give(60.0, one(1, name=name), told(Tracks.none(), 60.0), [])
        assert (tracks.ids[0] == 77) == expected


def test_the_publisher_passes_on_the_names_and_the_links_of_tracks_that_only_another_has():
    link = Link(T0, 8, 9, T0 - 1, (1.0, 2.0), T0 - 9, (3.0, 4.0), 0.9, Evidence(1.0, 0.0, 2.5, 20.0))
    theirs, own, heard = one(8, name="<theirs>", links=[link]), one(3, 5.0, name="ours"), HeardIdentities()
    heard.hear(read_identities(builder(IDENTITIES)(identities_fields(T0, "map", theirs))))
    whole = own.joined(replace(theirs, named=None, links=()))
    published = heard.complete(whole, own)
    assert published.identities.tolist() == ["ours", "<theirs>"] and published.links == [link]
    assert not heard.complete(whole, own).links
    heard.expire(T0 + 2)
    assert heard.complete(whole, own).identities.tolist() == ["ours", ""]
