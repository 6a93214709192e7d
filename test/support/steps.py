"""The values that pass between the default rule's steps."""

import numpy as np

from hfusion_ros.api import Motion
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.imm import STEADY_AND_TURNING, ImmStates
from hfusion_ros.fusion.evidence.history import History
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.outcome import Outcome
from hfusion_ros.fusion.evidence.prediction import predict
from hfusion_ros.fusion.evidence.track_table import NO_ID, RECORD, TrackTable
from support.arrays import view

MOTION, SENSOR = Motion(), view()


def table(*states, time=0.0, existence=0.95, variance=0.04):
    records = np.zeros(len(states), RECORD)
    records["time"], records["existence"], records["id"], records["delete_below"] = time, existence, NO_ID, 1e-3
    records["companion"], records["doubled"], records["sightings"]["share"][:, 0] = np.arange(len(states)), np.inf, 1
    records["acceleration_std"], records["max_speed"], records["body_width"] = MOTION.of_class("")
    covariances = np.tile(variance * np.eye(4), (len(states), 1, 1))
    return TrackTable(np.arange(len(states)), records, ImmStates.of_gaussians(np.array(states, float), covariances))


def prior(*states, **keys):
    return predict(table(*states, **keys), 0.0, SENSOR, MOTION, STEADY_AND_TURNING)


def measured(*points, variance=0.01, unreported=0.0):
    points, ones = np.array(points, float), np.ones(len(points))
    noise, labels = np.tile(variance * np.eye(2), (len(points), 1, 1)), 100 + np.arange(len(points))
    return Measurements(labels, points, noise, SENSOR.offsets(points), unreported * ones, ones > 0, ones)


def paired(rows, columns, spare=(), existence=0.99, certainty=1.0):
    rows, columns, spare = (np.array(values, int) for values in (rows, columns, spare))
    return Association(existence, rows, columns, np.full(len(rows), certainty), spare, np.full(9, 0.5))


def history(keys, **columns):
    """Of tracks in plain view that the sensor has just found, but for `columns`."""
    blank = History.blank(np.array(keys))
    for name, values in ({"expected": 1, "visibility": 1, "scans": 0} | columns).items():
        getattr(blank, name)[:] = values
    return blank


def outcome(prior, measurements, association, visibility=None, history=None, detection=None):
    return Outcome(2.0, 0.1, SENSOR, prior, visibility, history, detection, measurements, association)
