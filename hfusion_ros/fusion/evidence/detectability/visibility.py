"""Ask what a sensor can see: past its field of view, the obstacles, other bodies and its own blind zones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Floats, filled
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import diagonal, matrix_at, store_matrix, vector_at
from hfusion_ros.fusion.evidence.attributes import boxes
from hfusion_ros.fusion.evidence.detectability.robots import Robots
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.sensing.shadows import BODY, HEAD_HEIGHT, Bodies
from hfusion_ros.sensing.view import View

_WRONG = 0.02  # the chance that a sensor sees where the map, or its own record, says that it cannot
_RECENT = 1.0  # s for which a robot is taken to be where it reported from
_BEYOND = 1.5  # times the range: a body further off hides nothing in view
_WAIST = 1.0  # m: a box that is higher hides as a person does
_MOUNT = diagonal(0.1**2, 0.1**2)  # the covariance of a robot's body about its sensor


class Visibility(NamedTuple):
    """Of each track, as (n,)."""

    unobstructed: Floats  # the share of it that is in the field of view, with no obstacle in the way
    cover: Floats  # the probability that a body is in the way
    sighted: Floats  # the probability that the sensor is not blind there
    expected: Floats  # the probability that the sensor can see it, from all of these
    configured: Floats  # its pD in plain view, by the sensor's model


@compiled
def bodies(prior: Prior, view: View, robots: Robots, time: float, width: float) -> Bodies:
    """What may cast a shadow: the tracks, and the robots whose latest reports are from below head height."""
    found, count, means, covariances = np.empty(len(prior.rows) + len(robots), BODY), 0, prior.means, prior.covariances
    for track in prior.tracks.records:
        body = found[count]
        body["place"], body["existence"] = vector_at(means, count), track["existence"] * (1 - track["clutter"])
        body["radius"] = body["core"] = track["body_width"] / 2
        store_matrix(body["covariance"], matrix_at(covariances, count))
        count += 1
    if prior.tracks.attributes and boxes.has_boxes(prior.tracks):
        _as_boxes(found[:count], prior, view)
    centre, reach = view.pose.place, view.model.field_of_view.sector.far * _BEYOND
    for robot in robots:
        if time - robot["time"] < _RECENT and robot["height"] < HEAD_HEIGHT and abs(robot["place"] - centre) < reach:
            body, count = found[count], count + 1
            body["place"], body["existence"], body["radius"], body["core"] = robot["place"], 1.0, width / 2, width / 2
            store_matrix(body["covariance"], _MOUNT)
    return found[:count]


def _as_boxes(tracks: Bodies, prior: Prior, view: View) -> None:
    """A box is as wide as it looks from the sensor. One that is low, and below the sensor, hides less."""
    records, kept = prior.tracks.records, boxes.of_tracks(prior.tracks)
    sides, directions = boxes.footprints(kept, records["body_width"])
    rays = np.exp(1j * np.angle(view.offsets(prior.means))) * directions.conj()
    tracks["radius"] = np.hypot(sides.real * rays.imag, sides.imag * rays.real) * (records["body_width"] > 0) / 2
    heights = np.fmin(boxes.sizes(kept)[:, 2] / min(max(view.height, 1e-3), _WAIST), 1.0)
    tracks["existence"] *= heights


@compiled
def line_of_sight(view: View, prior: Prior, reported: Measurements) -> tuple[Visibility, Floats]:
    """The tracks' visibility, and the credibility of each measurement.

    A measurement is credible if any of it, at twice its noise, is in sight. Behind an obstacle it is unlikely, and
    outside the field of view it is impossible. A lidar's is where its beams ended, and those beside may be blind.
    """
    credibility, reached = view.visible_shares(reported.points, reported.noise, 0 if view.free_range else 2)
    for row, share in enumerate(reached):
        credibility[row] = 1.0 if share > 0 else _WRONG * (credibility[row] > 0)
    return _visibility(view, prior.means, prior.covariances), credibility


@inlined
def _visibility(view: View, means: Floats, covariances: Floats) -> Visibility:
    expected, unobstructed = view.visible_shares(means, covariances, 1)
    offsets, local, shadows, detection = view.offsets(means), view.local(means), view.shadows, view.model.detection
    sighted: Floats = view.blind_zones.sighted(local) if view.blind_zones else filled(len(means), 1.0)
    cover = shadows.cover(offsets, covariances, unobstructed) if shadows else np.zeros(len(means))
    opacity, configured = shadows.opacity if shadows else 0.0, np.empty(len(means))
    for row, offset in enumerate(offsets):
        expected[row] = max(unobstructed[row] * sighted[row] * (1 - opacity * cover[row]), _WRONG * expected[row])
        configured[row] = detection.at(abs(offset))
    return Visibility(unobstructed, cover, sighted, expected, configured)
