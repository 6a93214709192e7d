"""Looks and tags through real nodes."""

import numpy as np
from support.passers import Model, image, named
from support.script import AT_ORIGIN, T0, fleet

from hfusion_ros.messages.common import header_fields
from hfusion_ros.messages.detections import DETECTION_ARRAY, IMAGE
from hfusion_ros.messages.identities import IDENTITIES, read_identities


def test_two_who_come_back_in_each_others_places_keep_their_ids_by_looks_and_a_third_by_a_tag(lab):
    random, heard = np.random.default_rng(0), lab.listen("/hfusion/identities", IDENTITIES)

    def send(name, people, _):
        header, rows = header_fields(T0 + lab.time, name), list(people)
        if rows:
            lab.publish("/a/embeddings", IMAGE, image(header, Model().embed(rows, random)))
        tags = ["<badge 7>" * (row == 2) for row in rows]
        lab.publish("/a/detections", DETECTION_ARRAY, named(header, people.values(), tags))

    def ids(people):
        places = {track.id: complex(track.position.x, track.position.y) for track in lab.tracks}
        return [min(places, key=lambda key: abs(places[key] - place)) for place in people.values()]

    before, after, lab.scan = {0: 4 + 2j, 1: 4 - 2j, 2: -4 + 0j}, {0: 4 - 2j, 1: 4 + 2j, 2: 9j}, send
    lab.start(fleet({"a": AT_ORIGIN | {"embeddings": "/a/embeddings", "identities": True}}))
    embeddings = lab.publisher("/a/embeddings", IMAGE)
    lab.play_until(lambda: heard and heard[-1].names and embeddings.get_subscription_count(), {"a": before})
    lab.play(10, {"a": before})
    first = ids(before)
    lab.play(6, {"a": {}})
    lab.play(5, {"a": after})
    assert ids(after) == first
    lab.until(lambda: read_identities(heard[-1]).names == {first[2]: "<badge 7>"})
    links = {link.id: link.evidence for message in heard for link in read_identities(message).links}
    assert links[first[0]].looks > 3 and links[first[2]].tag > 3
