"""The public Python interface: track, filter and fuse arrays, with no ROS. docs/python.md has examples."""

import logging

from hfusion_ros.compiled import SLOWNESS
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion
from hfusion_ros.errors import InputError
from hfusion_ros.filters.choice import make_filter
from hfusion_ros.fusion.base import Report, Track, Tracks
from hfusion_ros.fusion.choice import make_fuser
from hfusion_ros.fusion.links import Link
from hfusion_ros.fusion.weights import PaperUncertainty, confidence_is_even, fusion_weights
from hfusion_ros.prediction.predictor import Forecast
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.model import Noise, SensorModel
from hfusion_ros.sensing.view import View
from hfusion_ros.tracker.summary import SensorSummary
from hfusion_ros.tracker.tracker import Tracker

__all__ = [
    "Attributes",
    "FieldOfView",
    "Forecast",
    "GaussianMixture",
    "Grid",
    "InputError",
    "Link",
    "Motion",
    "MultiBernoulli",
    "Noise",
    "PaperUncertainty",
    "Report",
    "SensorModel",
    "SensorSummary",
    "Track",
    "Tracker",
    "Tracks",
    "View",
    "confidence_is_even",
    "fusion_weights",
    "make_filter",
    "make_fuser",
]

if SLOWNESS:
    logging.getLogger("hfusion_ros").warning("hfusion_ros: %s", SLOWNESS)
