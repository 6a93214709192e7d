"""Which body continues which tracklet, and which tracklets are remembered."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import NOWHERE, Integers, marked
from hfusion_ros.assignment import best_links
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.boxes import LARGE, box_in, store_box
from hfusion_ros.detection.cloud.joining import EXPECTED, Expected
from hfusion_ros.detection.cloud.tracklets.measuring import centre_of, measure
from hfusion_ros.detection.cloud.tracklets.progress import has_gone, progress
from hfusion_ros.detection.cloud.tracklets.state import (
    RUNNING,
    TRACKLET,
    Rows,
    Sighting,
    Tracklet,
    is_vehicle,
    may_stand,
    predicted,
)
from hfusion_ros.neighbours import close_pairs, pairs_within

_GATE = 0.45  # m from where a body is expected
_SMALL_SPEED, _LARGE_SPEED = 6.0, 20.0  # m/s that a new one may have
_DRIFT, _OF_SPEED = 0.8, 0.2  # m/s by which a known velocity may be off, and more with its size
_BRIEFLY, _FORGET_AFTER, _HIDDEN = 0.25, 1.0, 120.0  # s without a sighting: of any, of one that moves, and that stands
_UNSEEN_SIDE = 3.0  # m by which a vehicle may be longer than is known, since beams that graze it are far apart
_GLUED = 1.0  # s after which it is no longer kept apart from a neighbour
_APART, _LONG_ALONE = 0.75, 0.5  # m from any other, and the s of that which prove it a thing of its own
_ALIKE, _FLAT = 0.7, 0.2  # of its height, and m of depth: a body that has neither is a table that it has passed
_FEW = 4.0  # voxels a metre, of a body that may be a mere scrap of a tracklet's
_REMEMBERED = 4096  # movers whose returns may still be in a keyframe
_NUMBERS = 2**31  # that keyframes can hold


class Tracklets:
    _next_number: int
    _rows: Rows

    def __init__(self) -> None:
        self._next_number, self._rows = 0, np.empty(0, TRACKLET)
        self._movers = np.empty(0, int)

    def movers(self) -> Integers:
        """The numbers, in order, of those that have proved to move, and of those that seem to now."""
        numbers = self._rows["number"]
        self._movers = np.union1d(self._movers, numbers[self._rows["mover"]])[-_REMEMBERED:]
        return np.sort(np.append(self._movers, numbers[self._rows["moving"]]))

    @compiled
    def expected(self, time: float, pose: PlanarPose) -> Expected:
        """Those that move, in the sensor's frame."""
        expected, count = np.empty(len(self._rows), EXPECTED), 0
        for tracklet in self._rows:
            if tracklet["moving"] and time - tracklet["seen"] < _FORGET_AFTER and tracklet["glued"] < _GLUED:
                store_box(expected[count]["box"], predicted(tracklet, time, pose))
                expected[count]["box"]["length"] += _UNSEEN_SIDE * (is_vehicle(tracklet) and not may_stand(tracklet))
                expected[count]["was_alone"] = tracklet["alone"] > _LONG_ALONE
                expected[count]["is_vehicle"], count = is_vehicle(tracklet), count + 1
        return _without_scraps(expected[:count])

    @compiled
    def follow(self, sighting: Sighting) -> Rows:
        """The tracklet of each body."""
        old, new = self._rows, np.zeros(len(sighting.bodies.records), TRACKLET)
        sources = _sources(old, sighting)
        for row, tracklet in enumerate(new):
            if sources[row] == NOWHERE:
                tracklet["number"], tracklet["box"]["axis"] = (self._next_number + row) % _NUMBERS, 1 + 0j
            else:
                new[row] = old[sources[row]]
            measure(tracklet, sighting, row)
            progress(tracklet, sighting, row)
        _note_company(new, sighting.elapsed)
        self._next_number += len(new)
        self._rows = _with_absent(new, old, sources, sighting)
        return new


@inlined
def _without_scraps(expected: Expected) -> Expected:
    """What has never been alone, and is in a longer vehicle's box, is a part of that."""
    is_scrap = np.zeros(len(expected), bool)
    for vehicle in expected:
        box = box_in(vehicle["box"])
        for row in range(len(expected) * vehicle["is_vehicle"]):
            other = box_in(expected[row]["box"])
            is_less = other.length < box.length and (expected[row]["is_vehicle"] or not expected[row]["was_alone"])
            is_scrap[row] = is_scrap[row] or (is_less and box.gap_to(other.centre) < _GATE)
    return expected[marked(is_scrap, False)]


@inlined
def _sources(old: Rows, sighting: Sighting) -> Integers:
    """The tracklet that each body continues, or NOWHERE."""
    time, pose, bodies = sighting.time, sighting.pose, sighting.bodies.records
    centres, gates, reaches = np.empty(len(old), complex), np.empty(len(old)), np.empty(len(old))
    for row, tracklet in enumerate(old):
        centres[row], gates[row] = predicted(tracklet, time, pose).centre, _gate(tracklet, time - tracklet["seen"])
        reaches[row] = gates[row] + tracklet["box"]["length"] / 2
    rows, columns = pairs = close_pairs(centres, reaches, bodies["middle"].copy(), np.zeros(len(bodies)))
    gains = np.empty(len(rows))
    for pair, row in enumerate(rows):
        tracklet, body, box = old[row], bodies[columns[pair]], predicted(old[row], time, pose)
        miss = box.gap_to(body["middle"]) if box.length > LARGE else abs(centre_of(body) - box.centre)
        likeness = min(body["top"], tracklet["height"]) / max(body["top"], tracklet["height"])
        bulk = body["count"] / (body["count"] + _FEW * (1 + box.length))
        standing = 1 + tracklet["moving"] * (1 - 0.5 * (time - tracklet["seen"] > _BRIEFLY))
        gains[pair] = (1 - (miss / gates[row]) ** 2) * (1 + likeness) * (1 + 2 * bulk) * standing
        gains[pair] *= likeness > _ALIKE or body["depth"] > _FLAT
    sources = best_links(pairs, gains, len(old), len(bodies))
    for column, link in enumerate(sources):
        sources[column] = NOWHERE if link == NOWHERE else rows[link]
    return sources


@inlined
def _gate(tracklet: Tracklet, unseen: float) -> float:
    if tracklet["sightings"] == 1:
        return _GATE + unseen * (_LARGE_SPEED if tracklet["box"]["length"] > LARGE else _SMALL_SPEED)
    if unseen > _FORGET_AFTER:
        return _GATE
    return _GATE + min(unseen, _FORGET_AFTER / 2) * (_DRIFT + _OF_SPEED * abs(tracklet["velocity"]))


@inlined
def _note_company(tracklets: Rows, elapsed: float) -> None:
    rows, centres, count = np.empty(len(tracklets), int), np.empty(len(tracklets), complex), 0
    for row, tracklet in enumerate(tracklets):
        rows[count], centres[count] = row, tracklet["box"]["centre"]
        count += tracklet["moving"]
    company = np.zeros(count, int)
    for index in pairs_within(_APART, centres[:count], centres[:count]).rows:
        company[index] += 1
    for index, near in enumerate(company):
        tracklet = tracklets[rows[index]]
        tracklet["alone"] += min(elapsed, _BRIEFLY) * (near == 1 and abs(tracklet["velocity"]) < RUNNING)


@inlined
def _with_absent(new: Rows, old: Rows, sources: Integers, sighting: Sighting) -> Rows:
    """The old ones that no body continues and that are still remembered, and then the new."""
    rows, count, continued = np.empty(len(old) + len(new), TRACKLET), 0, np.zeros(len(old), bool)
    for source in sources:
        if source != NOWHERE:
            continued[source] = True
    for row, tracklet in enumerate(old):
        if not continued[row] and _is_remembered(tracklet, sighting):
            rows[count], count = tracklet, count + 1
    for tracklet in new:
        rows[count], count = tracklet, count + 1
    return rows[:count]


@inlined
def _is_remembered(tracklet: Tracklet, sighting: Sighting) -> bool:
    """Someone who stood, and has been hidden since, most likely stands there still."""
    unseen = sighting.time - tracklet["seen"]
    if tracklet["glued"] >= _GLUED:
        return False
    if not may_stand(tracklet):
        return unseen < (_FORGET_AFTER if tracklet["moving"] or tracklet["steps"] else _BRIEFLY)
    return unseen < _HIDDEN and not has_gone(tracklet, sighting)
