"""Plainer steps, each of which stands in for one part of the default rule."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.association import Association, associate
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.fusion.evidence.calibration.calibrator import Calibrator
from hfusion_ros.fusion.evidence.clutter.intensity import ClutterIntensity
from hfusion_ros.fusion.evidence.detectability.bursts import Bursts
from hfusion_ros.fusion.evidence.detectability.history import History
from hfusion_ros.fusion.evidence.detectability.model import Detectability
from hfusion_ros.fusion.evidence.detectability.opacity import Opacity
from hfusion_ros.fusion.evidence.detectability.visibility import Visibility, line_of_sight
from hfusion_ros.fusion.evidence.fuser import EvidenceFuser, Parts
from hfusion_ros.fusion.evidence.identity.stitching import Stitcher
from hfusion_ros.fusion.evidence.measurement.correlation import ErrorCorrelation
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.measurement.noise import NoiseScale
from hfusion_ros.fusion.evidence.sensor import SensorModels
from hfusion_ros.fusion.evidence.tracks.births import BirthIntensity
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.fusion.evidence.tracks.table import TrackTable
from hfusion_ros.fusion.weights import Weighting
from hfusion_ros.neighbours import Pairs
from hfusion_ros.sensing.view import View
from hfusion_ros.settings.schema import Settings


def unlearnt(model: type) -> type:
    """One that stays at its prior."""
    return type(f"Prior{model.__name__}", (model,), {"learn": lambda *_: None})


class RoundNoise(NoiseScale):
    def correct(self, reported: Measurements) -> Measurements:
        corrected = super().correct(reported)
        return corrected._replace(noise=position_spread(corrected.noise)[:, None, None] ** 2 * np.eye(2))


class IndependentMisses(Bursts):
    def detection_probability(self, configured: Array, history: History) -> Array:
        return configured


class UsualOpacity(Detectability):
    def __init__(self, number: int, stated: View) -> None:
        super().__init__(number, stated)
        self.opacity = unlearnt(Opacity)(stated.height)


class NewIds(Stitcher):
    """A track keeps its id through its own gaps, and no id passes to another track."""

    def log_ratios(self, time: float, table: TrackTable, opened: Array, ended: Array) -> Array:
        keys = self.tracklets.rows["key"]
        return np.tile(np.where(keys[opened, None] == keys[ended], 5.0, -np.inf), (4, 1, 1))


def through_obstacles(view: View, prior: Prior, reported: Measurements) -> tuple[Visibility, Array]:
    return line_of_sight(replace(view, obstacles=(), free_range=None), prior, reported)


def through_bodies(view: View, prior: Prior, reported: Measurements) -> tuple[Visibility, Array]:
    return line_of_sight(replace(view, shadows=None), prior, reported)


def misses_cost_nothing(existence: Array, detection: Array, pairs: Pairs, ratios: Array, births: Array) -> Association:
    return associate(existence, 0 * detection, pairs, ratios, births)


def pairs_are_certain(existence: Array, detection: Array, pairs: Pairs, ratios: Array, births: Array) -> Association:
    association = associate(existence, detection, pairs, ratios, births)
    return association._replace(certainty=np.ones(len(association.rows)))


WITHOUT = {
    "nothing": Parts(),
    "IMM": Parts(modes=(1.0, 1.0)),
    "exclusion": Parts(keep_apart=lambda *_: None),
    "soft association": Parts(associate=pairs_are_certain),
    "look angles": Parts(sensor=SensorModels(noise=RoundNoise)),
    "learnt noise": Parts(sensor=SensorModels(noise=unlearnt(NoiseScale))),
    "lingering errors": Parts(sensor=SensorModels(correlation=unlearnt(ErrorCorrelation))),
    "learnt births": Parts(births=unlearnt(BirthIntensity)),
    "negative information": Parts(associate=misses_cost_nothing),
    "obstacles": Parts(line_of_sight=through_obstacles),
    "shadows": Parts(line_of_sight=through_bodies),
    "learnt opacity": Parts(sensor=SensorModels(detectability=UsualOpacity)),
    "bursts of misses": Parts(sensor=SensorModels(bursts=IndependentMisses)),
    "learnt clutter": Parts(sensor=SensorModels(clutter=unlearnt(ClutterIntensity))),
    "self-calibration": Parts(calibrator=partial(Calibrator, learns=False)),
    "stitching": Parts(stitcher=NewIds),
    "ending duplicates": Parts(end_duplicates=lambda *_: None),
}


def fuser_without(part: str, settings: Settings, weighting: Weighting, first_id: int) -> EvidenceFuser:
    return EvidenceFuser(settings.motion.model(), weighting, settings.tracks.max_position_std, first_id, WITHOUT[part])
