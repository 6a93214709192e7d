"""Track management: start tracks, confirm them, and end them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hfusion_ros.arrays import NOWHERE, Flags, Floats, Integers, clamp, counted, index_of, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.bernoulli import FORGET_BELOW, MAX_EXISTENCE
from hfusion_ros.densities.classes import ClassMotion
from hfusion_ros.densities.imm import Modes, modes_in, store_modes
from hfusion_ros.densities.matrix import Matrix, matrix_at, vector_at
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion, newborn
from hfusion_ros.fusion.evidence.attributes.velocities import with_velocity
from hfusion_ros.fusion.evidence.calibration.sightings import sighted
from hfusion_ros.fusion.evidence.history import History, in_view
from hfusion_ros.fusion.evidence.identities import Identities
from hfusion_ros.fusion.evidence.outcome import CONFIRMED, Outcome
from hfusion_ros.fusion.evidence.reacquisition import Claims
from hfusion_ros.fusion.evidence.track_table import NO_ID, Records, Track, TrackTable

_TENTATIVE = 0.4  # the most existence that a claim gives
_COAST_STD, _COAST_NOISES = 0.6, 3.0  # a hidden track is shown up to the larger of: metres, and its noise times this
_KEPT_FURTHER = 4.0  # and is kept up to this many times as much
_OCCLUDED_AFTER, _OCCLUDED_ABOVE = 0.25, 0.7  # s unseen, and existence: it was hidden before it was doubted


class TrackManager:
    _motion: Motion
    _unclassed: ClassMotion
    _next_key: int

    def __init__(self, motion: Motion, max_position_std: float | None, first_id: int) -> None:
        self._motion, self.max_position_std = motion, max_position_std
        self._unclassed = motion.of_class("")
        self._next_key, self._identities = 0, Identities(motion, first_id)

    @compiled
    def initiate(
        self, table: TrackTable, scan: Outcome, sensor: int, birth_probability: Floats, claims: Claims
    ) -> Integers:
        """Add a tentative track for each measurement that no track has taken, and return their keys."""
        measurements, spare, start = scan.measurements, scan.association.spare, len(table.keys)
        keys = counted(self._next_key, len(spare))
        if not len(spare):
            return keys
        self._next_key += len(spare)
        table.append(keys)
        records, attributes, unclaimed = table.records, measurements.attributes, len(spare) - len(claims.ids)
        for index, column in enumerate(spare):
            track = records[start + index]
            motion = self._motion.of_class(attributes.classes[column]) if attributes else self._unclassed
            track["acceleration_std"], track["max_speed"], track["body_width"] = motion
            if index >= unclaimed:
                track["claim"], track["claim_chance"] = claims.ids[index - unclaimed], claims.chances[index - unclaimed]
            # What a sensor confirmed while the centre was not listening need not be proved again.
            known = min(measurements.unreported[column], MAX_EXISTENCE) * measurements.credibility[column]
            new = known if known > CONFIRMED and birth_probability[column] > 0 else birth_probability[column]
            track["existence"] = max(new * scan.association.unexplained[column], min(track["claim_chance"], _TENTATIVE))
            track["companion"], track["sensor"] = keys[index], sensor
            track["moving"] = track["has_moved"] = measurements.moving[column]
            _start(track, scan.time, vector_at(measurements.points, column), matrix_at(measurements.noise, column))
            store_modes(track["state"], with_velocity(modes_in(track["state"]), attributes, column))
        return keys

    @compiled
    def review(
        self, table: TrackTable, time: float, estimates: GaussianMixture, histories: Sequence[History]
    ) -> tuple[Integers, Integers]:
        """The rows to show, which get ids if they have none, and the rows to keep.

        `estimates` are the rows at `time`, weighted by existence. `histories` are those of the sensors that vote.
        """
        records, existence, (watched, shadowed) = table.records, estimates.weights, _in_sight(table.keys, histories)
        configured: float = self.max_position_std or 0.0
        coasting, tentative, covariances = np.zeros(len(records)), np.zeros(len(records), bool), estimates.covariances
        for row, track in enumerate(records):
            if not watched[row]:
                limit = configured or max(_COAST_STD, _COAST_NOISES * track["noise"])
                coasting[row] = matrix_at(covariances, row).spread() / limit
                unseen = existence[row] > _OCCLUDED_ABOVE and time - track["seen"] > _OCCLUDED_AFTER
                track["occluded"] |= unseen and shadowed[row]
            # The chance that it is there, within the radius that holds half of a Gaussian at the limit.
            within = 1 - 0.5 ** (1 / (coasting[row] ** 2 + 1e-3)) if coasting[row] else 1.0
            track["lost"] |= existence[row] * (1 - track["doubt"]) * within <= CONFIRMED or track["outvoted"]
            tentative[row] = not track["lost"] and track["id"] == NO_ID
        if len(marked(tentative)):
            self._identities.confirm(records, marked(tentative), time)
        return self._sift(records, time, existence, coasting)

    @inlined
    def _sift(self, records: Records, time: float, existence: Floats, coasting: Floats) -> tuple[Integers, Integers]:
        shown, kept, ending = np.empty(len(records), bool), np.empty(len(records), bool), np.empty(len(records), bool)
        for row, track in enumerate(records):
            kept[row] = existence[row] > track["delete_below"] and coasting[row] < _KEPT_FURTHER
            shown[row], ending[row] = not track["lost"], not kept[row] and track["occluded"]
        if len(marked(ending)):
            self._identities.end(records.take(marked(ending)), time)
        return marked(shown), marked(kept)


@inlined
def _start(track: Track, time: float, point: complex, noise: Matrix) -> None:
    state = newborn(point, noise, track["max_speed"])
    store_modes(track["state"], Modes(state, state, 0.5))
    track["time"] = track["born"] = track["seen"] = time
    track["id"], track["place"], track["noise"], track["doubled"] = NO_ID, point, noise.spread(), math.inf
    sighted(track, track["sensor"], point, noise, 1.0)
    # In heavy clutter every new track is unlikely, and must still get its chance.
    track["delete_below"] = clamp(0.1 * track["existence"], FORGET_BELOW**2, FORGET_BELOW)


@inlined
def _in_sight(keys: Integers, histories: Sequence[History]) -> tuple[Flags, Flags]:
    """Whether each track is in some sensor's view; and whether it is in a shadow for any."""
    watched, shadowed = np.zeros(len(keys), bool), np.zeros(len(keys), bool)
    for history in histories:
        for entry in history:
            row = index_of(entry["key"], keys) if in_view(entry) or entry["shadowed"] else NOWHERE
            if row != NOWHERE:
                watched[row] |= in_view(entry)
                shadowed[row] |= entry["shadowed"]
    return watched, shadowed
