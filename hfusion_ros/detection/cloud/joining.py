"""Which parts of the foreground are of one body: by the valleys between them, and by what is expected there."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Complexes, Integers, counted, descending
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.detection.boxes import BOX, LARGE, box_in
from hfusion_ros.detection.cloud.parts import (
    Part,
    Parts,
    Saddles,
    absorb,
    depth_of,
    extent_together,
    length_of,
    middle_of,
    outside_by,
)
from hfusion_ros.detection.cloud.voxels import LAYER
from hfusion_ros.neighbours import close_pairs

_CLAIM = 0.25  # m outside an expected box, within which a cell is claimed for it
_HEAD_START = 0.3  # m from its centre, within which a person's claim is better than a large box's
_SPACING, _KNOWN_SPACING = 0.4, 0.27  # m that the middles of two people are apart at least; and of two known ones
_WIDEST, _SHORTEST, _SHALLOWEST = 0.9, 0.75, 0.3  # m of a person: the width, the height, and how much of that shows
_ADULT, _LOW_SPACING = 1.25, 0.5  # m of height; and m that two lower things are apart at least
_SOLID, _TOUCHING = 0.76, 0.3  # of the lower hill: a saddle that is higher is no valley; and no gap
_LONG, _FLAT = 1.4, 0.15  # m of length, and of thickness, that two people together do not have
_SMALL = 0.3  # of the voxels of a person, below which a part is no other
_BAG, _LIMB = 0.5, 0.65  # m from a body within which a small part belongs to it, and one that is not upright
_FAR = 20.0  # m, beyond which the beams are so far apart that all these distances grow with range
_NEAR = 1.2  # m between the middles of two parts that may be of one body, though they do not touch
EXPECTED = np.dtype([
    ("box", BOX),
    ("is_vehicle", bool),  # it is too long or too fast to be a row of people
    ("was_alone", bool),  # so it is no part of another
])  # fmt: skip
Expected = Annotated[Array, EXPECTED]


@compiled
def join(parts: Parts, saddles: Saddles, expected: Expected) -> Integers:
    """The leader of each part, which has absorbed it."""
    leaders = counted(0, len(parts))
    _join_touching(parts, leaders, saddles, expected)
    _join_vehicles(parts, leaders, expected)
    _join_near(parts, leaders, expected)
    for row in range(len(parts)):
        leaders[row] = _leader(leaders, row)
    return leaders


@inlined
def claims_on(places: Complexes, expected: Expected) -> Integers:
    """The nearest of the expected, for each place that is in or at one."""
    centres, reaches = np.empty(len(expected), complex), np.empty(len(expected))
    for row, one in enumerate(expected):
        box = box_in(one["box"])
        centres[row], reaches[row] = box.centre, abs(complex(box.length, box.width)) / 2 + 2 * _CLAIM
    claims, least = np.empty(len(places), int), np.zeros(len(places))
    claims.fill(NOWHERE)
    rows, columns = close_pairs(centres, reaches, places, np.zeros(len(places)))
    for pair, row in enumerate(rows):
        column, box = columns[pair], box_in(expected[row]["box"])
        gap, distance = box.gap_to(places[column]), abs(places[column] - box.centre)
        distance = gap + _HEAD_START if box.length > LARGE else distance
        if gap < _CLAIM and (claims[column] == NOWHERE or distance < least[column]):
            claims[column], least[column] = row, distance
    return claims


@inlined
def _join_touching(parts: Parts, leaders: Integers, saddles: Saddles, expected: Expected) -> None:
    """The shallowest valleys first."""
    (first, second, densities), shares = saddles, np.empty(len(saddles.first))
    for row, density in enumerate(densities):
        shares[row] = density / min(parts[first[row]]["peak"], parts[second[row]]["peak"])
    for row in descending(shares):
        one, other = _leader(leaders, first[row]), _leader(leaders, second[row])
        if one != other and _are_one(parts[one], parts[other], shares[row], expected):
            absorb(parts[one], parts[other])
            leaders[other] = one


@inlined
def _join_vehicles(parts: Parts, leaders: Integers, expected: Expected) -> None:
    firsts = np.empty(len(expected), int)
    firsts.fill(NOWHERE)
    for row, part in enumerate(parts):
        if leaders[row] == row and part["claim"] != NOWHERE and expected[part["claim"]]["is_vehicle"]:
            if firsts[part["claim"]] == NOWHERE:
                firsts[part["claim"]] = row
            else:
                leaders[row] = firsts[part["claim"]]
                absorb(parts[leaders[row]], part)


@inlined
def _join_near(parts: Parts, leaders: Integers, expected: Expected) -> None:
    """The nearest first."""
    middles, reaches = np.empty(len(parts), complex), np.empty(len(parts))
    for row, part in enumerate(parts):
        middles[row], reaches[row] = middle_of(part), _NEAR * _coarseness(part)
    rows, columns = close_pairs(middles, reaches, middles, np.zeros(len(parts)))
    nearness, pairs, count = np.empty(len(rows)), np.empty(len(rows), int), 0
    for pair, row in enumerate(rows):
        nearness[count], pairs[count] = -abs(middles[row] - middles[columns[pair]]), pair
        count += row < columns[pair] and _leader(leaders, row) != _leader(leaders, columns[pair])
    for index in descending(nearness[:count]):
        one, other = _leader(leaders, rows[pairs[index]]), _leader(leaders, columns[pairs[index]])
        if one != other and _are_one(parts[one], parts[other], 0.0, expected):
            absorb(parts[one], parts[other])
            leaders[other] = one


@inlined
def _are_one(one: Part, other: Part, saddle: float, expected: Expected) -> bool:
    """`saddle` is the density between them, as a share of the lower one's."""
    distance = abs(middle_of(one) - middle_of(other)) / _coarseness(one)
    if one["claim"] == other["claim"] or min(one["claim"], other["claim"]) == NOWHERE:
        return _is_one_mass(one, other, distance, saddle) or _is_a_limb(one, other, distance, saddle)
    are_known = expected[one["claim"]]["was_alone"] and expected[other["claim"]]["was_alone"]
    are_known = are_known and max(one["top"], other["top"]) > _ADULT
    if distance < _KNOWN_SPACING or are_known or not _is_one_mass(one, other, distance, saddle):
        return distance < _KNOWN_SPACING
    one["is_glued"] = other["is_glued"] = True
    return max(length_of(one), length_of(other)) > _WIDEST


@inlined
def _is_one_mass(one: Part, other: Part, distance: float, saddle: float) -> bool:
    """A valley parts only people. What is lower than an adult may be a cart or a robot, with a post at each end."""
    is_low = max(one["top"], other["top"]) < _ADULT
    if saddle > _SOLID or distance < (_LOW_SPACING if is_low else _SPACING):
        return True
    is_long, (length, thickness) = max(length_of(one), length_of(other)) > _LONG, extent_together(one, other)
    is_flat = thickness < _FLAT and length > _WIDEST
    is_in_line = min(outside_by(one, middle_of(other)).imag, outside_by(other, middle_of(one)).imag) < _FLAT
    return (is_long and is_flat and is_in_line) or ((is_long or is_flat or is_low) and saddle > _TOUCHING)


@inlined
def _is_a_limb(one: Part, other: Part, distance: float, saddle: float) -> bool:
    """Or a bag, or what one beam draws on a cart's top."""
    lesser, greater = one if one["count"] < other["count"] else other, other if one["count"] < other["count"] else one
    is_small = lesser["count"] < _SMALL * greater["count"]
    if is_upright(lesser):
        return is_small and distance < _BAG
    is_expected = one["claim"] == other["claim"] != NOWHERE and lesser["top"] > greater["top"] - LAYER
    is_at_it = distance < _LIMB or abs(outside_by(greater, middle_of(lesser))) < _CLAIM * _coarseness(one)
    return is_expected or is_at_it or (is_small and saddle > 0)


@inlined
def is_upright(part: Part) -> bool:
    return part["top"] > _SHORTEST and depth_of(part) > _SHALLOWEST and length_of(part) < _WIDEST


@inlined
def _coarseness(part: Part) -> float:
    return max(abs(middle_of(part)) / _FAR, 1.0)


@inlined
def _leader(leaders: Integers, part: int) -> int:
    while leaders[part] != part:
        leaders[part] = leaders[leaders[part]]
        part = leaders[part]
    return part
