"""Plainer steps, each of which stands in for one part of the default rule."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.association import Association, associate
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.fusion.evidence.calibration.calibrator import Calibrator
from hfusion_ros.fusion.evidence.correlation import ErrorCorrelation
from hfusion_ros.fusion.evidence.fuser import EvidenceFuser, Parts
from hfusion_ros.fusion.evidence.history import History
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.noise import NoiseScale
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.fusion.evidence.sight.bursts import Bursts
from hfusion_ros.fusion.evidence.visibility import Visibility, line_of_sight
from hfusion_ros.fusion.weights import Weighting
from hfusion_ros.neighbours import Pairs
from hfusion_ros.sensing.view import View
from hfusion_ros.settings.schema import Settings


class RoundNoise(NoiseScale):
    def correct(self, reported: Measurements) -> Measurements:
        corrected = super().correct(reported)
        return corrected._replace(noise=position_spread(corrected.noise)[:, None, None] ** 2 * np.eye(2))


class NeverLearns(NoiseScale):
    def learn(self, *_: object) -> None:
        pass


class IndependentErrors(ErrorCorrelation):
    def learn(self, *_: object) -> None:
        pass


class IndependentMisses(Bursts):
    def detection_probability(self, configured: Array, history: History) -> Array:
        return configured


def through_obstacles(view: View, prior: Prior, reported: Measurements) -> tuple[Visibility, Array]:
    return line_of_sight(replace(view, obstacles=(), free_range=None), prior, reported)


def through_bodies(view: View, prior: Prior, reported: Measurements) -> tuple[Visibility, Array]:
    return line_of_sight(replace(view, shadows=None), prior, reported)


def misses_cost_nothing(existence: Array, detection: Array, pairs: Pairs, ratios: Array, births: Array) -> Association:
    return associate(existence, 0 * detection, pairs, ratios, births)


WITHOUT = {
    "nothing": Parts(),
    "negative information": Parts(associate=misses_cost_nothing),
    "look angles": Parts(noise=RoundNoise),
    "IMM": Parts(modes=(1.0, 1.0)),
    "bursts of misses": Parts(bursts=IndependentMisses),
    "lingering errors": Parts(correlation=IndependentErrors),
    "shadows": Parts(line_of_sight=through_bodies),
    "obstacles": Parts(line_of_sight=through_obstacles),
    "learnt noise": Parts(noise=NeverLearns),
    "self-calibration": Parts(calibrator=partial(Calibrator, learns=False)),
}


def fuser_without(part: str, settings: Settings, weighting: Weighting, first_id: int) -> EvidenceFuser:
    return EvidenceFuser(settings.motion.model(), weighting, settings.tracks.max_position_std, first_id, WITHOUT[part])
