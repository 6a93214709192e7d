"""Track management: start tracks, confirm them, and end them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hfusion_ros.arrays import Array, locate
from hfusion_ros.densities.bernoulli import FORGET_BELOW, MAX_EXISTENCE
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.densities.imm import ImmStates
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.calibration.sightings import sighted
from hfusion_ros.fusion.evidence.history import History
from hfusion_ros.fusion.evidence.identities import Identities
from hfusion_ros.fusion.evidence.outcome import CONFIRMED, Outcome
from hfusion_ros.fusion.evidence.reacquisition import Claims
from hfusion_ros.fusion.evidence.track_table import NO_ID, RECORD, TrackTable, genuine
from hfusion_ros.sensing.view import as_complex

_TENTATIVE = 0.4  # the most existence that a claim gives
_COAST_STD, _COAST_NOISES = 0.6, 3.0  # a hidden track is shown up to the larger of: metres, and its noise times this
_KEPT_FURTHER = 4.0  # and is kept up to this many times as much
_OCCLUDED_AFTER, _OCCLUDED_ABOVE = 0.25, 0.7  # s unseen, and existence: it was hidden before it was doubted


class TrackManager:
    def __init__(self, motion: Motion, max_position_std: float | None, first_id: int) -> None:
        self._motion, self.max_position_std = motion, max_position_std
        self._unclassed = motion.of_class("")
        self._next_key, self._identities = 0, Identities(motion, first_id)

    def initiate(
        self, table: TrackTable, scan: Outcome, sensor: int, birth_probability: Array, claims: Claims
    ) -> Array:
        """Add a tentative track for each measurement that no track has taken, and return their keys."""
        time, measurements, association = scan.time, scan.measurements, scan.association
        spare = association.spare
        keys = np.arange(self._next_key, self._next_key + len(spare))
        if not len(spare):
            return keys
        self._next_key += len(spare)
        # What a sensor confirmed while the centre was not listening need not be proved again.
        known = np.minimum(measurements.unreported[spare], MAX_EXISTENCE) * measurements.credibility[spare]
        existence = (
            np.where((known > CONFIRMED) & (birth_probability[spare] > 0), known, birth_probability[spare])
            * association.unexplained[spare]
        )
        records, attributes = np.zeros(len(spare), RECORD), measurements.attributes
        motions = self._motion.of_classes(attributes.classes[spare]) if attributes else self._unclassed
        records["acceleration_std"], records["max_speed"], records["body_width"] = motions
        means, covariances = self._motion.newborn(
            measurements.points[spare], measurements.noise[spare], records["max_speed"]
        )
        claiming = slice(len(spare) - len(claims.ids), None)
        records["claim"][claiming], records["claim_chance"][claiming] = claims
        existence = np.maximum(existence, np.minimum(records["claim_chance"], _TENTATIVE))
        records["time"], records["existence"], records["noise"] = time, existence, position_spread(covariances)
        records["sensor"], records["id"], records["born"] = sensor, NO_ID, time
        records["companion"], records["doubled"] = keys, np.inf
        records["seen"], records["place"], records["moving"] = time, as_complex(means), measurements.moving[spare]
        sighted(records["sightings"], sensor, time, means, measurements.noise[spare], np.ones(len(spare)))
        # In heavy clutter every new track is unlikely, and must still get its chance.
        records["delete_below"] = (0.1 * existence).clip(FORGET_BELOW**2, FORGET_BELOW)
        table.append(TrackTable(keys, records, ImmStates.of_gaussians(means, covariances)))
        return keys

    def review(
        self, table: TrackTable, time: float, estimates: GaussianMixture, histories: Sequence[History]
    ) -> tuple[Array, Array]:
        """The rows to show, which get ids if they have none, and the rows to keep.

        `estimates` are the rows at `time`, weighted by existence. `histories` are those of the sensors that vote.
        """
        records, existence = table.records, estimates.weights
        hidden = ~_among(table, [history.keys[history.in_view] for history in histories])
        limits = self.max_position_std or np.maximum(_COAST_STD, _COAST_NOISES * records["noise"])
        coasting = hidden * position_spread(estimates.covariances) / limits
        if (unseen := hidden & (existence > _OCCLUDED_ABOVE) & (time - records["seen"] > _OCCLUDED_AFTER)).any():
            records["occluded"] |= unseen & _among(table, [history.keys[history.shadowed] for history in histories])

        # The chance that it is there, within the radius that holds half of a Gaussian at the limit.
        there = existence * genuine(records) * (1 - 0.5 ** (1 / (coasting**2 + 1e-3)))
        records["lost"] |= (there <= CONFIRMED) | records["outvoted"]
        if len(tentative := np.flatnonzero(~records["lost"] & (records["id"] == NO_ID))):
            self._identities.confirm(records, tentative, time)
        kept = (existence > records["delete_below"]) & (coasting < _KEPT_FURTHER)
        if (ending := ~kept & records["occluded"]).any():
            self._identities.end(records[ending], time)
        return np.flatnonzero(~records["lost"]), kept.nonzero()[0]


def _among(table: TrackTable, keys: Sequence[Array]) -> Array:
    """Whether each row's key is in any of the arrays."""
    found = np.zeros(len(table.keys), bool)
    found[locate(np.concatenate([np.empty(0, int), *keys]), table.keys)[1]] = True
    return found
