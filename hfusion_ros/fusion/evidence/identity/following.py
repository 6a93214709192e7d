"""Keep each tracklet up with its track, and find where it breaks: at a gap, and where someone who stood sets off."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import NOWHERE, Flags, Floats, Integers, index_of, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import matrix_at, vector_at
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.fusion.evidence.identity.tracklets import ENDED, SETTLED, Rows, Tracklet
from hfusion_ros.fusion.evidence.tracks.life_cycle import DELETED, is_shown
from hfusion_ros.fusion.evidence.tracks.table import Records, Track
from hfusion_ros.neighbours import close_pairs

WALKING = 0.2  # of max_speed, above which an object does not stand
ENTERING = 1.5  # s for which a tracklet still tells how it came in
_PACE_KNOWN = 0.7  # s after its start, from when its speed counts towards its pace
_LONGEST_STEP = 0.5  # s that one detection counts for
_REMEMBERED_PACE, _REMEMBERED_SPOT = 20.0, 5.0  # s
_SPOT, _STANDING = 0.6, 3.0  # body widths from its spot, and s for which it stays within those, if it stands
_MEETING = 1.5  # body widths, within which two tracks may swap their objects


@compiled
def breaks(rows: Rows, numbers: Integers, records: Records, time: float, gaps: Floats) -> tuple[Integers, Integers]:
    """The tracks that need a new tracklet, and the tracklets that end. `gaps` are the longest, by sensor."""
    starting, ending = np.zeros(len(records), bool), np.zeros(len(rows), bool)
    for index, track in enumerate(records):
        row = index_of(track["tracklet"], numbers)
        if row == NOWHERE or rows[row]["stage"] == ENDED:
            starting[index] = is_shown(track) and (row == NOWHERE or track["seen"] > rows[row]["seen"])
        else:
            seen = track["seen"] if is_shown(track) else rows[row]["seen"]
            ending[row] = track["stage"] == DELETED or rows[row]["set_off"] or time - seen > gaps[track["sensor"]]
    return marked(starting), marked(ending)


@compiled
def follow(rows: Rows, numbers: Integers, records: Records, time: float, estimates: GaussianMixture) -> None:
    """Take the tracklets to their tracks' last detections, and note which of them meet."""
    means, covariances, count = estimates.means, estimates.covariances, 0
    own, places, reaches = np.empty(len(records), int), np.empty(len(records), complex), np.empty(len(records))
    for index, track in enumerate(records):
        row = index_of(track["tracklet"], numbers) if is_shown(track) else NOWHERE
        if row == NOWHERE:
            continue
        tracklet, place, velocity = rows[row], vector_at(means, index), vector_at(means, index, 2)
        if tracklet["stage"] != ENDED and track["seen"] > tracklet["seen"]:
            spread, velocity_spread = matrix_at(covariances, index), matrix_at(covariances, index, 2, 2)
            tracklet["variance"] = (spread.xx + spread.yy) / 2
            tracklet["velocity_variance"] = (velocity_spread.xx + velocity_spread.yy) / 2
            _move(tracklet, track, place - velocity * (time - track["seen"]), velocity)
        own[count], places[count] = row, place
        reaches[count], count = _MEETING * track["body_width"] + 2 * math.sqrt(tracklet["variance"]), count + 1
    ones, others = close_pairs(places[:count], reaches[:count], places[:count], np.zeros(count))
    for pair, one in enumerate(ones):
        if one != others[pair]:
            _meet(rows[own[one]], time, places[one], numbers[own[others[pair]]])
            _meet(rows[own[others[pair]]], time, places[others[pair]], numbers[own[one]])


@compiled
def end(rows: Rows, ending: Integers, keys: Integers, records: Records, working: Flags) -> None:
    """`keys` are those of the tracks, and `working` is by sensor. Who stood is remembered at their spot."""
    for row in ending:
        tracklet = rows[row]
        tracklet["stage"], tracklet["cut_off"] = ENDED, not working[records[index_of(tracklet["key"], keys)]["sensor"]]
        if tracklet["seen"] - tracklet["arrived"] > _STANDING:
            tracklet["place"], tracklet["velocity"] = tracklet["spot"], 0j


@inlined
def _move(tracklet: Tracklet, track: Track, place: complex, velocity: complex) -> None:
    seen, step = track["seen"], min(track["seen"] - tracklet["seen"], _LONGEST_STEP)
    if tracklet["seen"] == -math.inf:
        tracklet["entered"], tracklet["arrived"], tracklet["spot"] = seen, seen, place
        tracklet["entry"] = tracklet["entry"] if tracklet["swapped"] else place
    elif abs(place - tracklet["spot"]) > _SPOT * track["body_width"] + 2 * math.sqrt(tracklet["variance"]):
        if tracklet["seen"] - tracklet["arrived"] > _STANDING and tracklet["stage"] == SETTLED:
            tracklet["set_off"] = True
            return
        tracklet["spot"], tracklet["arrived"] = place, seen
    tracklet["spot"] += (place - tracklet["spot"]) * (step / min(seen - tracklet["arrived"] + step, _REMEMBERED_SPOT))
    if abs(velocity) > WALKING * track["max_speed"] and seen - tracklet["start"] > _PACE_KNOWN:
        fading = min(_REMEMBERED_PACE / (tracklet["walking"] + step), 1.0)
        tracklet["walked"] = fading * (tracklet["walked"] + step * abs(velocity))
        tracklet["walking"] = fading * (tracklet["walking"] + step)
    tracklet["seen"], tracklet["place"], tracklet["velocity"] = seen, place, velocity
    tracklet["max_speed"] = track["max_speed"]
    if seen == tracklet["entered"] or seen - tracklet["start"] < ENTERING:
        _note_entry(tracklet)


@inlined
def _note_entry(tracklet: Tracklet) -> None:
    """The way that it has come tells more than the filter's velocity, which may still be another object's."""
    span, variance = tracklet["seen"] - tracklet["entered"], tracklet["velocity_variance"]
    if 4 * tracklet["variance"] < variance * span**2:
        tracklet["entry_velocity"] = (tracklet["place"] - tracklet["entry"]) / span
        tracklet["entry_variance"] = 4 * tracklet["variance"] / span**2
    else:
        tracklet["entry_velocity"], tracklet["entry_variance"] = tracklet["velocity"], variance


@inlined
def _meet(tracklet: Tracklet, time: float, place: complex, rival: int) -> None:
    if tracklet["stage"] != ENDED:
        tracklet["met"], tracklet["meeting"], tracklet["rival"] = time, place, rival
