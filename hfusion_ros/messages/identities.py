"""Our Identities message: the names of tracks, and the links between their ids."""

from __future__ import annotations

import math
from typing import Any

from hfusion_ros import limits
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.fusion.links import Evidence, Link
from hfusion_ros.messages.common import Fields, header_fields, point_fields, seconds, stamp_fields
from hfusion_ros.messages.scans.objects import class_word
from hfusion_ros.pipeline.peers.identities import Identities

IDENTITIES = "hfusion_ros/msg/Identities"


def has_identities(tracks: Tracks) -> bool:
    return tracks.named is not None or bool(tracks.links)


def identities_fields(time: float, frame: str, tracks: Tracks) -> Fields:
    named = tracks.identities != ""
    fields = {"ids": tracks.ids[named], "names": tracks.identities[named].tolist()}
    return {"header": header_fields(time, frame), **fields, "links": list(map(_link_fields, tracks.links))}


def _link_fields(link: Link) -> Fields:
    return {
        "id": link.id,
        "former_id": link.former_id,
        "since": stamp_fields(link.since),
        "entry": point_fields(*link.entry),
        "last_seen": stamp_fields(0.0 if math.isnan(link.last_seen) else link.last_seen),
        "last_place": point_fields(*link.last_place),
        "probability": link.probability,
        "cues": list(Evidence._fields),
        "log_ratios": list(link.evidence),
    }


def read_identities(message: Any) -> Identities:
    limits.refuse_above(len(message.ids) + len(message.links), limits.COMPONENTS_PER_MESSAGE, "names and links")
    time, names = seconds(message.header.stamp), zip(message.ids, message.names, strict=False)
    links = [_read_link(time, link) for link in message.links]
    return Identities(time, {int(key): word for key, name in names if (word := class_word(name))}, links)


def _read_link(time: float, link: Any) -> Link:
    ratios = dict(zip(link.cues, map(float, link.log_ratios), strict=False))
    evidence = Evidence(*(ratios.get(cue, 0.0) for cue in Evidence._fields))
    entry, last = (link.entry.x, link.entry.y), (link.last_place.x, link.last_place.y)
    times = seconds(link.since), seconds(link.last_seen) or math.nan
    return Link(time, link.id, link.former_id, times[0], entry, times[1], last, link.probability, evidence)
