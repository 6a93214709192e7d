"""Correct each track by the measurement that it was paired with."""

from __future__ import annotations

from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.imm import Modes, modes_in, store_modes
from hfusion_ros.densities.matrix import matrix_at, vector_at
from hfusion_ros.fusion.evidence.calibration.sightings import sighted
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.measurement.likelihood import robust_noise
from hfusion_ros.fusion.evidence.tracks.life_cycle import TENTATIVE, on_detection
from hfusion_ros.fusion.evidence.tracks.motion import Prior, retrodiction_noise
from hfusion_ros.fusion.evidence.tracks.table import Track, TrackTable


@compiled
def correct_tracks(
    table: TrackTable, prior: Prior, measurements: Measurements, association: Association, sensor: int
) -> None:
    """Put the posterior of the prior's rows in the table.

    A track takes only its likeliest measurement. As in the probabilistic data association filter, the result is blended
    with the prediction by that pair's probability, so a doubtful pair moves it little and leaves it wide.
    A tentative track is nothing but its detections, so it takes them whole; a wide one would gather clutter.
    """
    records, places, lags, moving = table.records, prior.rows, prior.lags, measurements.moving
    existence, rows, columns, certainty, _, _ = association
    for row, track in enumerate(prior.tracks.records):
        records[places[row]] = track
        records[places[row]]["existence"] = existence[row]
    for pair, row in enumerate(rows):
        track, column = records[places[row]], columns[pair]
        point, own = vector_at(measurements.points, column), matrix_at(measurements.noise, column)
        covariance, offset = matrix_at(prior.covariances, row), point - vector_at(prior.means, row)
        noise = robust_noise(offset, covariance, own, matrix_at(prior.margins, row))
        noise += retrodiction_noise(track, lags[row])
        chance, before = 1.0 if track["stage"] == TENTATIVE else certainty[pair], modes_in(track["state"])
        gain = chance * covariance.over(covariance + noise)
        sighted(track, sensor, point, own, measurements.range_bias(column), gain)
        on_detection(track, certainty[pair])
        _note_hit(track, before.blended(before.corrected(point, noise), chance), sensor, moving[column])
    for row, lag in enumerate(lags):
        if lag > 0:
            track = records[places[row]]
            track["time"] += lag
            store_modes(track["state"], modes_in(track["state"]).shifted(lag))


@inlined
def _note_hit(track: Track, modes: Modes, sensor: int, moving: bool) -> None:
    store_modes(track["state"], modes)
    track["handovers"] += track["sensor"] != sensor
    track["place"], track["velocity"] = modes.turning.position, modes.turning.velocity
    track["seen"], track["sensor"] = track["time"], sensor
    if moving:
        track["moved"] = track["time"]
