"""The default rule: lasting tracks at the centre, moved by the news in each sensor's density.

A sensor's vote is a likelihood ratio. It is as strong as the three things that the paper's uncertainty is
made of allow: its noise there, its clutter, and its chance of detecting an object there. Where it cannot
see, it has no effect. Where it can see and finds nothing, it votes against.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hfusion_ros.arrays import Array, locate
from hfusion_ros.densities.association import GLIMPSE, associate
from hfusion_ros.densities.bernoulli import MAX_EXISTENCE, MultiBernoulli
from hfusion_ros.densities.gaussians import pair_likelihoods, position_spread
from hfusion_ros.densities.motion import Motion
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.base import Fused, Report, Tracks, count_votes
from hfusion_ros.fusion.candidates import NO_ID, Candidates
from hfusion_ros.fusion.evidence import Evidence
from hfusion_ros.fusion.gaits import STEADY_AND_TURNING, Gaits
from hfusion_ros.fusion.weights import Weighting
from hfusion_ros.fusion.witness import Witness
from hfusion_ros.sensing.view import View

_SHOWN, _TRUSTED = 0.5, 0.9  # existence
_OWN_BIRTHS = 0.5  # views overlap, so a sensor is the first to see only some of what is new to it
_MARGIN = 0.15  # of a sensor's range: tracks further outside its field of view are not compared with its scans
_BURST = 10.0  # this many times pD misses in a row halve the expectation of a detection
_OUTLIERS = 0.02  # the share of detections that are further off than the noise says
_COAST_STD, _COAST_NOISES = 0.6, 3.0  # a hidden track is shown up to the larger of: metres, and its noise times this
_RECALL = 4.0  # and keeps its id up to this many times as much


@dataclass(frozen=True)
class Parts:
    """Switches that let the benchmark measure what each part adds."""

    silent_votes: bool = True
    look_angles: bool = True
    obstacles: bool = True
    bursts: bool = True
    gaits: bool = True
    calibration: bool = True


class EvidenceFuser:
    def __init__(
        self,
        motion: Motion,
        weighting: Weighting,
        max_position_std: float | None,
        first_id: int,
        parts: Parts = Parts(),
    ) -> None:
        self._motion, self._weighting, self._parts = motion, weighting, parts
        self._max_position_std, self._next_id = max_position_std, first_id
        self._levels = STEADY_AND_TURNING if parts.gaits else np.ones(2)
        self._witnesses: dict[str, Witness] = {}
        self._table = Candidates.empty()

    def add(self, report: Report) -> int:
        if not isinstance(report.density, MultiBernoulli):
            raise InputError("the default method needs the track-mb filter; choose a paper's method for a mixture")
        view, witness = report.view, self._witnesses.get(report.view.name)
        if witness and report.time <= witness.report.time:
            raise InputError(f"reports of {view.name} must come in order of time")
        births = _OWN_BIRTHS * self._motion.births(report.time - witness.report.time if witness else None)
        witness = witness or self._witnesses.setdefault(view.name, Witness(len(self._witnesses), report))
        self._weighting.meet(view)
        if not self._parts.obstacles:
            view = View(view.name, view.model, view.position, view.heading)
        return self._weigh(report.time, view, witness, witness.hear(report, self._motion.acceleration_std), births)

    def fuse(self, time: float, silent: Collection[str] = ()) -> Fused:
        table, records = self._table, self._table.records
        witnesses = [witness for name, witness in self._witnesses.items() if name not in silent]
        existence, gaits = self._predicted(records, table.gaits, time)
        means, covariances = gaits.combined()
        drift = position_spread(covariances) / (
            self._max_position_std or np.maximum(_COAST_STD, _COAST_NOISES * records["noise"])
        )
        in_view = np.concatenate([np.empty(0, int), *(witness.in_view for witness in witnesses)])
        drift[locate(in_view, table.serials)[1]] = 0.0

        shown = ((existence > _SHOWN) & (drift < 1)).nonzero()[0]
        unnamed = shown[records["id"][shown] == NO_ID]
        records["id"][unnamed], records["named"][unnamed] = self._next_id + np.arange(len(unnamed)), time
        self._next_id += len(unnamed)
        serials, states = table.serials[shown], means[shown]
        votes = count_votes([witness.ballot(serials, states, self._weighting) for witness in witnesses], len(shown))
        ages = time - records["named"][shown]
        tracks = Tracks(records["id"][shown], states, covariances[shown], existence[shown], ages, votes)

        kept = ((existence > records["forget_below"]) & (drift < _RECALL)).nonzero()[0]
        table.keep(kept)
        return Fused(
            MultiBernoulli.of_gaussians(table.serials, existence[kept], means[kept], covariances[kept]), tracks
        )

    def _predicted(self, records: Array, gaits: Gaits, time: float) -> tuple[Array, Gaits]:
        elapsed = np.maximum(time - records["time"], 0.0)
        survival = self._motion.survival_probability**elapsed
        return records["existence"] * survival, gaits.predicted(self._motion, elapsed, self._levels)

    def _weigh(self, time: float, view: View, witness: Witness, evidence: Evidence, births: float) -> int:
        """Update the rows near one sensor by its evidence, and start rows for what they leave unexplained.

        Returns how much of the evidence was out of the sensor's sight.
        """
        table, model = self._table, view.model
        margin = max(_MARGIN * model.field_of_view.ranges[1], self._motion.max_speed)
        near = model.field_of_view.is_near(view.local(table.rough_places(time)), margin).nonzero()[0]
        serials, records = table.serials[near], table.records.take(near)
        prior, gaits = self._predicted(records, table.gaits.take(near), time)
        # A late report is compared with where the tracks were at its time.
        lags = np.maximum(records["time"] - time, 0.0)
        late = lags.any()
        gaits = gaits.shifted(-lags) if late else gaits
        means, covariances = gaits.combined()
        if late:
            doubts = (self._motion.acceleration_std**2 * lags**3 / 3)[:, None, None] * np.eye(2)
            covariances[:, :2, :2] += doubts

        heard = len(evidence.labels)
        visibility, evidence = _in_sight(view, means, covariances, evidence)
        misses, labels = witness.recall(serials)
        detection = model.detection_at(view.ranges(means))
        if self._parts.bursts:
            detection = detection * (_BURST * detection) / (_BURST * detection + misses + 1e-12)

        points, noise, axes = witness.calibration.corrected(
            evidence.points, evidence.noise, view.offsets(evidence.points) + 1e-9
        )
        if not self._parts.look_angles:
            noise = position_spread(noise)[:, None, None] ** 2 * np.eye(2)
        others = model.clutter + births
        scale = detection * np.maximum(visibility, GLIMPSE) * (model.field_of_view.area / others)
        hits = pair_likelihoods(means, covariances, points, noise, _OUTLIERS) * scale[:, None]
        result = associate(prior, detection * visibility * self._parts.silent_votes, hits, births / others)
        rows, columns, spare = result.rows, result.columns, result.spare

        misses += visibility
        if len(rows):
            sure = prior[rows] > _TRUSTED
            if self._parts.calibration and sure.any() and witness.calibration.wants_lesson():
                tracks, found = rows[sure], columns[sure]
                shared = records["witness"][tracks] != witness.number
                errors = points[found] - means[tracks, :2]
                witness.calibration.learn(axes[found], errors, noise[found], covariances[tracks, :2, :2], shared)
            blurred = noise[columns] / np.maximum(result.certainty, 0.1)[:, None, None]
            gaits.put(rows, gaits.take(rows).corrected(points[columns], blurred + doubts[rows] if late else blurred))
            records["noise"][rows], records["witness"][rows] = position_spread(noise[columns]), witness.number
            misses[rows], labels[rows] = 0.0, evidence.labels[columns]
        records["existence"], records["time"] = result.existence, time + lags
        table.records.put(near, records)
        table.gaits.put(near, gaits.shifted(lags) if late else gaits)

        if len(spare):
            # What a sensor confirmed while the centre was not listening need not be proved again.
            known = np.minimum(evidence.unreported[spare], MAX_EXISTENCE)
            existence = np.where(known > _SHOWN, known, births / others) * result.unexplained[spare]
            born = table.add(time, witness.number, existence, *self._motion.newborn(points[spare], noise[spare]))
            serials, labels = np.concatenate([serials, born]), np.concatenate([labels, evidence.labels[spare]])
            visibility = np.concatenate([visibility, np.ones(len(born))])
            misses = np.concatenate([misses, np.zeros(len(born))])
        witness.remember(serials, visibility, misses, labels)
        return heard - len(points)


def _in_sight(view: View, means: Array, covariances: Array, evidence: Evidence) -> tuple[Array, Evidence]:
    """Each track's visibility, and the evidence that the sensor could have seen. All rays are cast at once."""
    spreads = np.concatenate([position_spread(covariances), 2 * position_spread(evidence.noise)])
    visibility = view.visibility(np.concatenate([means[:, :2], evidence.points]), spreads)
    credible = visibility[len(means) :] > 0
    if not credible.all():
        evidence = Evidence(*(values[credible] for values in evidence))
    return visibility[: len(means)], evidence
