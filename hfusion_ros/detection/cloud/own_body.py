"""Which voxels are on the robot itself. They are learnt as a 2-D lidar's returns are, seen from above."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Complexes, marked
from hfusion_ros.compiled import compiled
from hfusion_ros.detection.cloud.bodies import Bodies
from hfusion_ros.detection.cloud.keyframes import FIXED, Verdicts
from hfusion_ros.detection.cloud.tracklets.state import Rows
from hfusion_ros.detection.cloud.voxels import Voxels
from hfusion_ros.detection.lidar.own_body import OwnBody

OWN_REACH = 3.0  # m, as far as the bonnet of a car
FOLLOWER_RANGE, _TORSO = 0.5, 0.25  # m of range and of width, from which something upright may walk along


@compiled
def remove_own(body: OwnBody, voxels: Voxels, verdicts: Verdicts) -> Complexes:
    """Make the robot's own voxels background. Returns their places."""
    rows, places, count = np.empty(len(voxels), int), np.empty(len(voxels), complex), 0
    for row, voxel in enumerate(voxels):
        rows[count], places[count] = row, voxel["place"]
        count += abs(voxel["place"]) < OWN_REACH
    own = marked(body.holds(places[:count]))
    for index in own:
        verdicts[rows[index]] = FIXED
    return places[own]


@compiled
def suspects(bodies: Bodies, tracklets: Rows, voxels: Voxels) -> Complexes:
    """The places of the foreground that could be on the robot."""
    (records, starts, members), places, count = bodies, np.empty(len(bodies.voxels), complex), 0
    for row, body in enumerate(records):
        may_follow = body["is_upright"] and body["length"] > _TORSO and abs(body["middle"]) > FOLLOWER_RANGE
        if not (may_follow or tracklets[row]["range"] > OWN_REACH):
            for member in range(starts[row], starts[row + 1]):
                places[count] = voxels[members[member]]["place"]
                count += abs(places[count]) < OWN_REACH
    return places[:count]
