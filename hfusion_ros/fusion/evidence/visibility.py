"""Ask what a sensor can see: past its field of view, the obstacles, other bodies and its own blind zones."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.attributes import boxes
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.fusion.evidence.track_table import genuine
from hfusion_ros.sensing.shadows import HEAD_HEIGHT, Bodies
from hfusion_ros.sensing.view import View

_WRONG = 0.02  # the chance that a sensor sees where the map, or its own record, says that it cannot
_SHADOWED = 0.3  # less than the third that the edge of the field of view may leave
_RECENT = 1.0  # s for which a robot is taken to be where it reported from
_WAIST = 1.0  # m: a box that is higher hides as a person does
_MOUNT = 0.1**2 * np.eye(4)  # the covariance of a robot's body about its sensor


class Visibility(NamedTuple):
    """Of each track, as (n,)."""

    unobstructed: Array  # the share of it that is in the field of view, with no obstacle in the way
    cover: Array  # the probability that a body is in the way
    sighted: Array  # the probability that the sensor is not blind there
    expected: Array  # the probability that the sensor can see it, from all of these
    shadowed: Array  # whether it is in the field of view, and yet most likely not to be seen
    configured: Array  # its pD in plain view, by the sensor's model


def bodies(prior: Prior, view: View, robots: Iterable[Report], time: float, width: float) -> Bodies:
    """What may cast a shadow: the tracks, and the robots whose latest reports are from below head height."""
    places = [r.view.position for r in robots if time - r.time < _RECENT and r.view.height < HEAD_HEIGHT]
    tracks = _tracks(prior, view)
    if not places:
        return tracks
    means, covariances = np.array([(x, y, 0.0, 0.0) for x, y in places]), np.tile(_MOUNT, (len(places), 1, 1))
    gaussians = GaussianMixture.join([tracks.gaussians, GaussianMixture(np.ones(len(places)), means, covariances)])
    return Bodies(gaussians, *(np.append(sides, np.full(len(places), width)) for sides in tracks[1:]))


def _tracks(prior: Prior, view: View) -> Bodies:
    """A box is as wide as it looks from the sensor. One that is low, and below the sensor, hides less."""
    records, descriptions = prior.tracks.records, prior.tracks.descriptions
    weights, widths = prior.existence, records["body_width"]
    if descriptions is not None:
        sides, directions = boxes.footprints(descriptions, widths)
        rays = np.exp(1j * np.angle(view.offsets(prior.means))) * directions.conj()
        seen = np.hypot(sides.real * rays.imag, sides.imag * rays.real)
        heights = np.fmin(boxes.sizes(descriptions)[:, 2] / min(max(view.height, 1e-3), _WAIST), 1.0)
        weights, widths = weights * genuine(records) * heights, seen * (widths > 0)
    return Bodies(GaussianMixture(weights, prior.means, prior.covariances), widths, records["body_width"])


def line_of_sight(view: View, prior: Prior, reported: Measurements) -> tuple[Visibility, Array]:
    """The tracks' visibility, and the credibility of each measurement. All rays are cast at once.

    A measurement is credible if any of it, at twice its noise, is in sight. Behind an obstacle it is unlikely, and
    outside the field of view it is impossible. A lidar's is where its beams ended, and those beside may be blind.
    """
    count, covariances = len(prior.means), prior.covariances[:, :2, :2]
    spreads = np.concatenate(
        [position_spread(covariances), (0 if view.free_range else 2) * position_spread(reported.noise)]
    )
    in_field, unobstructed = view.visible_shares(np.concatenate([prior.means[:, :2], reported.points]), spreads)
    credibility = np.where(unobstructed[count:] > 0, 1.0, _WRONG * (in_field[count:] > 0))

    in_field, unobstructed, offsets = in_field[:count], unobstructed[:count], view.offsets(prior.means)
    sighted = view.blind_zones.sighted(view.local(prior.means)) if view.blind_zones else np.ones(count)
    clear, cover = unobstructed * sighted, np.zeros(count)
    if view.shadows and len(rows := unobstructed.nonzero()[0]):
        cover[rows] = view.shadows.cover(offsets[rows], covariances[rows])
        clear *= 1 - view.shadows.opacity * cover
    expected, configured = np.maximum(clear, _WRONG * in_field), view.model.detection_at(np.abs(offsets))
    if (shadowed := expected < _SHADOWED).any():
        shadowed &= view.model.field_of_view.contains(view.local(prior.means))
    return Visibility(unobstructed, cover, sighted, expected, shadowed, configured), credibility
