"""Whether sensors that look at one place find the same moving objects there.

It goes by each sensor's own density, and not by the fused tracks, which a faulty sensor has had a share in.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.copies import changed
from hfusion_ros.densities.bernoulli import as_multi_bernoulli
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.base import Assessment, Report
from hfusion_ros.neighbours import close_pairs
from hfusion_ros.sensing.camera.columns import height_in
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import View, as_complex, as_points

_LIKELY, _SURE = 0.5, 0.9  # existence
_GATE, _BODY = 2.5, 0.35  # standard deviations, and m more
_ALONG = 0.25  # of its length, in place of those m: each sensor sees another end of a vehicle
_MOVING = 0.5  # of the leeway of a velocity

Pair = tuple[str, str]
"""A sensor that finds something, and another that is asked about it."""


class Picture(NamedTuple):
    """The objects that a sensor believes in at one moment, in its own frame."""

    view: View  # where it is taken to be
    stated: PlanarPose  # where it is said to be
    places: Array  # (n,) complex
    velocities: Array  # (n,) complex: over the ground, on its own axes
    reaches: Array  # (n,) m, within which another sensor should have each
    leeways: Array  # (n,) m/s: the same for its velocity
    sure: Array  # (n,) whether it is sure of each
    is_camera: bool  # of image boxes
    is_blind: bool  # somewhere, in the fusion rule's belief

    @classmethod
    def of(cls, report: Report, assessment: Assessment, age: float) -> Picture:
        """`age` s after the report."""
        density, view = as_multi_bernoulli(report.density), report.view
        objects = density.gaussians()
        objects = objects.take(rows := np.flatnonzero(objects.weights > _LIKELY))
        bodies = np.fmax(_ALONG * density.attributes.sizes[rows, 0], _BODY) if density.attributes else _BODY
        velocities = view.pose.inverse().turn(as_complex(objects.means[:, 2:]))
        places = view.local(objects.means) + age * velocities
        reaches = _GATE * position_spread(objects.covariances) + bodies
        leeways = _GATE * position_spread(objects.covariances[:, 2:, 2:])
        zones, is_camera = assessment.view.blind_zones, bool(height_in(report.columns))
        is_blind = bool(zones and zones.in_words())
        sight = changed(assessment.view, blind_zones=None)
        return cls(sight, view.pose, places, velocities, reaches, leeways, objects.weights > _SURE, is_camera, is_blind)

    @property
    def correction(self) -> PlanarPose:
        return self.stated.inverse().then(self.view.pose)

    @property
    def has_movers(self) -> bool:
        return bool((self.sure & _move(self.velocities, self.leeways)).any())

    def among(self, obstacles: tuple[Grid, ...]) -> Picture:
        return self._replace(view=changed(self.view, obstacles=obstacles))

    def at(self, pose: PlanarPose) -> Picture:
        return self._replace(view=changed(self.view.at(pose), shadows=None))


class Answers(NamedTuple):
    asked: Counter[Pair]  # the first's claims that lie in the second's sight
    confirmed: Counter[Pair]  # those of them that the second has too


def cross_examine(pictures: Mapping[str, Picture], only_moving: bool = False) -> Answers:
    """Furniture and parked cars are objects to one detector and not to another, so they count only if agreed on."""
    names, answers = list(pictures), Answers(Counter(), Counter())
    if len(names) < 2:
        return answers
    owners = np.repeat(np.arange(len(names)), [len(one.places) for one in pictures.values()])
    parts = (
        (one.view.pose.carry(one.places), one.view.pose.turn(one.velocities), one.reaches, one.leeways, one.sure)
        for one in pictures.values()
    )
    places, velocities, reaches, leeways, sure = map(np.concatenate, zip(*parts, strict=True))
    if not len(claims := np.flatnonzero(sure)):
        return answers
    rows, columns = close_pairs(places[claims], reaches[claims], places, reaches)
    alike = np.abs(velocities[claims[rows]] - velocities[columns]) < np.hypot(leeways[claims[rows]], leeways[columns])
    has_it = np.zeros((len(names), len(claims)), bool)
    has_it[owners[columns[alike]], rows[alike]] = True
    points, claimants = as_points(places[claims]), owners[claims]
    moves = _move(velocities[claims], leeways[claims])
    for number, (name, picture) in enumerate(pictures.items()):
        is_itself = picture.view.ranges(points) < reaches[claims]  # its own robot or car
        in_sight = (picture.view.clearness(points) > 0) & ~is_itself
        asked = in_sight & (claimants != number) & (moves if only_moving else moves | has_it[number])
        answers.asked.update((names[other], name) for other in claimants[asked].tolist())
        answers.confirmed.update((names[other], name) for other in claimants[asked & has_it[number]].tolist())
    return answers


def _move(velocities: Array, leeways: Array) -> Array:
    return np.abs(velocities) > _MOVING * leeways
