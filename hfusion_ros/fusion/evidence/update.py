"""Update each track by the measurement that it was paired with."""

from __future__ import annotations

from hfusion_ros.arrays import Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.imm import Modes, modes_in, store_modes
from hfusion_ros.densities.matrix import matrix_at, vector_at
from hfusion_ros.fusion.evidence.attributes.velocities import with_velocity
from hfusion_ros.fusion.evidence.calibration.sightings import sighted
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.prediction import Prior, retrodiction_noise
from hfusion_ros.fusion.evidence.track_table import Track, TrackTable

_LEAST_CERTAINTY = 0.1


@compiled
def update(
    table: TrackTable,
    prior: Prior,
    measurements: Measurements,
    association: Association,
    sensor: int,
    disagreement: Floats,
) -> None:
    """Put the posterior of the prior's rows in the table.

    R is divided by the pair's probability, so a doubtful pair moves little. `disagreement` (n, 2, 2) is added to it:
    what the sensor's pose may be off by, from those that made each track.
    """
    records, places, lags, (existence, rows, columns, certainty, _, _) = (
        table.records,
        prior.rows,
        prior.lags,
        association,
    )
    for row, track in enumerate(prior.tracks.records):
        records[places[row]] = track
        records[places[row]]["existence"] = existence[row]
    for pair, row in enumerate(rows):
        track, column = records[places[row]], columns[pair]
        point, own = vector_at(measurements.points, column), matrix_at(measurements.noise, column)
        noise = (own + matrix_at(disagreement, row)).scaled(1 / max(certainty[pair], _LEAST_CERTAINTY))
        noise += retrodiction_noise(track, lags[row])
        variance = matrix_at(prior.covariances, row).spread() ** 2
        sighted(track, sensor, point, own, variance / (variance + noise.spread() ** 2))
        modes = with_velocity(modes_in(track["state"]).corrected(point, noise), measurements.attributes, column)
        _note_hit(track, modes, sensor, own.spread(), measurements.moving[column])
    for row, lag in enumerate(lags):
        if lag > 0:
            track = records[places[row]]
            track["time"] += lag
            store_modes(track["state"], modes_in(track["state"]).shifted(lag))


@inlined
def _note_hit(track: Track, modes: Modes, sensor: int, noise: float, moving: bool) -> None:
    store_modes(track["state"], modes)
    track["handovers"] += track["sensor"] != sensor
    track["place"], track["velocity"] = modes.turning.position, modes.turning.velocity
    track["seen"], track["sensor"], track["noise"], track["moving"] = track["time"], sensor, noise, moving
    track["has_moved"] |= moving
    track["lost"] = track["occluded"] = False
