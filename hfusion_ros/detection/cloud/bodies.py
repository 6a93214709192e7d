"""The bodies in the foreground, and what their voxels tell of each."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.detection.cloud.joining import Expected, claims_on, is_upright, join
from hfusion_ros.detection.cloud.keyframes import ENTERED, STAYED, Verdicts
from hfusion_ros.detection.cloud.parts import (
    Foreground,
    Parts,
    depth_of,
    find_parts,
    is_edge_on,
    length_of,
    middle_of,
    width_of,
)
from hfusion_ros.detection.cloud.voxels import BITS, LAYER, LAYERS, LOWEST, Stacks
from hfusion_ros.neighbours import grouped

BODY = np.dtype([
    ("middle", complex),  # of its voxels
    ("length", float),
    ("width", float),  # across the line of sight
    ("top", float),  # m over the ground
    ("depth", float),  # m of that over which its voxels are spread
    ("ground", float),  # its z
    ("delay", float),
    ("count", float),  # of its voxels
    ("opacity", float),  # the share of the beams towards it that end on it
    ("entered", float),  # this and the next two are shares of those
    ("stayed", float),
    ("attached", float),
    ("is_upright", bool),  # it could be a person
    ("is_glued", bool),  # this and the next as of a part
    ("is_edge_on", bool),
])  # fmt: skip
Records = Annotated[Array, BODY]
Body = Annotated[Any, BODY]


class Bodies(NamedTuple):
    records: Records
    starts: Integers  # of each one's voxels in the next, and the end
    voxels: Integers


@compiled
def find_bodies(stacks: Stacks, verdicts: Verdicts, foreground: Foreground, expected: Expected, beam: float) -> Bodies:
    """`beam` is the solid angle that each return stands for."""
    parts, numbers, saddles = find_parts(stacks, foreground, claims_on(foreground.places, expected))
    records, of_parts = _gathered(parts, join(parts, saddles, expected))
    owners = of_parts[numbers[foreground.owners]]
    _describe(records, owners, stacks, verdicts, foreground)
    for body in records:
        body["opacity"] *= beam / (max(body["width"], LAYER / 2) * max(body["depth"], LAYER / 2))
    starts, members = grouped(owners, len(records))
    return Bodies(records, starts, foreground.voxels[members])


@inlined
def _gathered(parts: Parts, leaders: Integers) -> tuple[Records, Integers]:
    """A body for each leader, and the body of each part."""
    records, numbers, count = np.zeros(len(parts), BODY), np.empty(len(parts), int), 0
    for row, part in enumerate(parts):
        if leaders[row] == row:
            body, numbers[row], count = records[count], count, count + 1
            body["middle"], body["length"], body["count"] = middle_of(part), length_of(part), part["count"]
            body["top"], body["is_upright"] = part["top"], is_upright(part)
            body["is_glued"], body["depth"] = part["is_glued"], depth_of(part)
            body["is_edge_on"], body["width"] = is_edge_on(part), width_of(part)
    return records[:count], numbers[leaders]


@inlined
def _describe(records: Records, owners: Integers, stacks: Stacks, verdicts: Verdicts, foreground: Foreground) -> None:
    voxels, layers, attached, bits = stacks.voxels, stacks.layers, foreground.attached, BITS
    for index, row in enumerate(foreground.voxels):
        body, voxel, above = records[owners[index]], voxels[row], voxels[row]["layer"] + 1
        share = 1 / body["count"]
        body["ground"] += share * (voxel["z"] - voxel["height"])
        body["opacity"] += voxel["returns"] * (abs(voxel["place"]) ** 2 + voxel["z"] ** 2)
        body["delay"] += share * voxel["delay"]
        body["entered"] += share * (verdicts[row] == ENTERED)
        body["stayed"] += share * (verdicts[row] == STAYED)
        body["attached"] += share * attached[index]
        while above >= LAYERS and layers[voxel["cell"]] & 3 * bits[above]:
            body["top"], above = max(body["top"], LOWEST + LAYER * (above + 0.5)), above + 1
