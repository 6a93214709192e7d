"""What a body's shape says of whether its movement can be believed."""

from __future__ import annotations

from hfusion_ros.compiled import inlined
from hfusion_ros.detection.cloud.bodies import Body
from hfusion_ros.detection.cloud.range_image import neighbours, window_of
from hfusion_ros.detection.cloud.tracklets.state import Sighting

_FEWEST, _LONGEST, _ATTACHED = 3.0, 20.0, 0.3  # voxels; m; and the share of its voxels that may touch the background
_POLE = (2.1, 1.0)  # m of height from which, and of width up to which, something is a pole or a pillar
_SHEER = 0.12  # opacity, below which it is snow, or scraps of several things
_LOW = 0.5  # m of height, below which one beam may be all that meets a robot
_TALL, _DEEP = 0.95, 0.6  # m of height, and of that with returns, beyond which something is no table
_BROAD, _TRIED = 0.3, 24  # the share of its voxels that must be on something broad, and of how many that is asked
_SOME, _SHARP = 6.0, 25.0  # voxels that show a person, and a head
_SHOULDERS = (0.35, 0.7)  # m of width
ADULT, _MOST_OF_IT = (1.4, 2.05), 1.0  # m of height; and of that with returns
_HEAD, _SKULL = 0.18, 0.14  # m from the top that are the head; and its greatest mean distance from the body's axis


@inlined
def is_distinct(sighting: Sighting, row: int) -> bool:
    """Unless the beams repeat, they slide along a table's edge and its top, and its legs come and go."""
    (records, starts, members), voxels, image = sighting.bodies, sighting.voxels, sighting.image
    body, count, broad = records[row], starts[row + 1] - starts[row], 0
    if count < _FEWEST or body["attached"] > _ATTACHED or body["length"] > _LONGEST:
        return False
    if body["opacity"] < _SHEER or (body["top"] > _POLE[0] and body["length"] < _POLE[1]):
        return False
    if (sighting.is_steady and body["top"] < _LOW) or (body["top"] > _TALL and body["depth"] > _DEEP):
        return True
    ranges, sources, window, tried = image.ranges, image.sources, window_of(image), min(count, _TRIED)
    for index in range(tried):
        voxel = voxels[members[starts[row] + index * count // tried]]
        beside, above, _ = neighbours(ranges, sources, window, voxel["place"], voxel["z"])
        broad += beside and above
    return broad > _BROAD * tried


@inlined
def could_be_a_person(body: Body) -> bool:
    return body["count"] >= _SOME and body["top"] > _TALL and body["depth"] > _DEEP and body["length"] < _SHOULDERS[1]


@inlined
def has_a_head(sighting: Sighting, row: int) -> bool:
    """Whether it shows well, has an adult's size, and narrows at the top."""
    (records, starts, members), voxels = sighting.bodies, sighting.voxels
    body, count, squares = records[row], 0, 0.0
    is_adult = ADULT[0] < body["top"] < ADULT[1] and _SHOULDERS[0] < body["length"] < _SHOULDERS[1]
    if not is_adult or body["count"] < _SHARP or body["depth"] < _MOST_OF_IT:
        return False
    for member in range(starts[row], starts[row + 1]):
        voxel = voxels[members[member]]
        if voxel["height"] > body["top"] - _HEAD:
            count, squares = count + 1, squares + abs(voxel["place"] - body["middle"]) ** 2
    return count > 1 and squares < count * _SKULL**2
