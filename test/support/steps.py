"""The values that pass between the default rule's steps."""

import numpy as np

from hfusion_ros.api import Motion
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.imm import STEADY_AND_TURNING
from hfusion_ros.fusion.evidence.detectability.history import ENTRY, NO_LABEL
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.tracks.estimates import predict_all
from hfusion_ros.fusion.evidence.tracks.motion import predict
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, RECORD, TrackTable
from hfusion_ros.fusion.evidence.update import Update
from support.arrays import view

MOTION, SENSOR = Motion(), view()


def table(*states, time=0.0, existence=0.95, variance=0.04):
    records = np.zeros(len(states), RECORD)
    records["time"], records["existence"], records["id"], records["delete_below"] = time, existence, NO_ID, 1e-3
    records["moved"], records["sightings"]["share"][:, 0] = -np.inf, 1
    records["sightings"]["noise"][:, 0] = 0.01 * np.eye(2)
    records["acceleration_std"], records["max_speed"], records["body_width"] = MOTION.of_class("")
    for mode in (records["state"]["steady"], records["state"]["turning"]):
        mode["position"], mode["velocity"] = np.array(states, float).view(complex).T
        mode["pp"] = mode["vv"] = variance * np.eye(2)
    records["state"]["share"] = 0.5
    return TrackTable(np.arange(len(states)), records, {})


def means(tracks, time=0.0):
    return predict_all(tracks.records, time, MOTION, STEADY_AND_TURNING).means


def prior(*states, **keys):
    return predict(table(*states, **keys), 0.0, SENSOR, MOTION, STEADY_AND_TURNING)


def measured(*points, variance=0.01, unreported=0.0):
    points, ones = np.array(points, float), np.ones(len(points))
    noise, labels = np.tile(variance * np.eye(2), (len(points), 1, 1)), 100 + np.arange(len(points))
    return Measurements(labels, points, noise, SENSOR.offsets(points), unreported * ones, ones > 0, ones)


def paired(rows, columns, spare=(), existence=0.99, certainty=1.0):
    rows, columns, spare = (np.array(values, int) for values in (rows, columns, spare))
    return Association(
        np.full(20, existence) if np.isscalar(existence) else np.array(existence),
        rows,
        columns,
        np.full(len(rows), certainty),
        spare,
        np.full(9, 0.5),
    )


def history(keys, **columns):
    """Of tracks in plain view that the sensor has just found, but for `columns`."""
    entries = np.zeros(len(keys), ENTRY)
    for name, values in ({"key": keys, "label": NO_LABEL, "expected": 1, "visibility": 1} | columns).items():
        entries[name] = values
    return entries


def outcome(prior, measurements, association, visibility=None, history=None, detection=None):
    return Update(2.0, 0.1, SENSOR, prior, visibility, history, detection, measurements, association)
