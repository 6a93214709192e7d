"""The fusion methods by name."""

from __future__ import annotations

from functools import partial

from hfusion_ros.densities.motion import Motion
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.averaging.clustering import KL_THRESHOLD
from hfusion_ros.fusion.averaging.fuser import BERNOULLI_RULES, MIXTURE_RULES, AveragingFuser
from hfusion_ros.fusion.base import Fuser
from hfusion_ros.fusion.evidence.calibration.calibrator import Calibrator
from hfusion_ros.fusion.evidence.cameras.model import CameraModel
from hfusion_ros.fusion.evidence.fuser import EvidenceFuser, Parts
from hfusion_ros.fusion.evidence.identity.stitching import REMEMBER_FOR, Stitcher
from hfusion_ros.fusion.evidence.sensor import SensorModels
from hfusion_ros.fusion.weights import Uncertainty, Weighting

DEFAULT_METHOD = "evidence"
METHODS = (DEFAULT_METHOD, *MIXTURE_RULES, *BERNOULLI_RULES)


def make_fuser(
    method: str = DEFAULT_METHOD,
    motion: Motion = Motion(),
    *,
    uncertainty: Uncertainty | None = None,
    geometric: bool = False,
    kl_threshold: float = KL_THRESHOLD,
    max_position_std: float | None = None,
    first_id: int = 1,
    calibrate: bool = True,
    remember_for: float = REMEMBER_FOR,
) -> Fuser:
    if method not in METHODS:
        raise InputError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    if geometric and method not in BERNOULLI_RULES:
        raise InputError(f"the geometric average needs clusters; choose from {', '.join(BERNOULLI_RULES)}")
    weighting = uncertainty if isinstance(uncertainty, Weighting) else Weighting(uncertainty)
    if method == DEFAULT_METHOD:
        sensor = SensorModels(camera=partial(CameraModel, learns_tilt=calibrate))
        parts = Parts(partial(Calibrator, calibrate), sensor, stitcher=partial(Stitcher, remember_for=remember_for))
        return EvidenceFuser(motion, weighting, max_position_std, first_id, parts)
    return AveragingFuser(method, motion, weighting, kl_threshold, geometric, first_id)
