"""OSPA (Schuhmacher, Vo and Vo, 2008), GOSPA (Rahmathullah et al., 2017) and identity switches."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.assignment import best_pairs
from hfusion_ros.errors import InputError
from hfusion_ros.settings.values import number
from hfusion_ros.tables import SAME_ROW_TIME, Snapshot, at_times, read_table
from hfusion_ros.text_files import read_yaml

_USUAL_CUTOFF = 1.0  # m


class Errors(NamedTuple):
    """One value per time of the truth. GOSPA to the power p is the sum of its three parts."""

    times: Array
    ospa: Array
    gospa: Array
    localisation: Array
    missed: Array
    false: Array
    count_error: Array  # estimates less objects
    switches: Array

    def summary(self) -> dict[str, float]:
        means = {name: float(np.abs(values).mean()) for name, values in self._asdict().items() if name != "times"}
        return means | {"switches": int(self.switches.sum())}


def match(truth: Snapshot, estimates: Snapshot, cutoff: float, order: float = 1.0) -> tuple[Array, Array, Array]:
    """The best pairs within the cut-off: objects, estimates and distances."""
    distances = np.linalg.norm(truth.points[:, None] - estimates.points, axis=2)
    # A pair saves a miss and a false track; with an unscored object, only the false track.
    rows, columns = best_pairs((cutoff**order - distances**order) * np.where(truth.scored, 1, 0.5)[:, None])
    return rows, columns, distances[rows, columns]


def evaluate(tracks: list[Snapshot], truth: list[Snapshot], cutoff: float, order: float = 1.0) -> Errors:
    """An object that is not scored costs nothing when it is missed, and neither does a track on it."""
    results, penalty = [], cutoff**order
    followers: dict[object, object] = {}
    for actual, estimates in zip(truth, at_times(tracks, (actual.time for actual in truth)), strict=True):
        rows, columns, distances = match(actual, estimates, cutoff, order)
        counted, false = actual.scored[rows], len(estimates.ids) - len(rows)
        found, localisation = counted.sum(), (distances[counted] ** order).sum()
        missed = actual.scored.sum() - found
        pairs = dict(zip(actual.ids[rows[counted]].tolist(), estimates.ids[columns[counted]].tolist(), strict=True))
        switches = sum(followers.get(key, track) != track for key, track in pairs.items())
        followers.update(pairs)
        for key in actual.ids[~actual.scored].tolist():
            followers.pop(key, None)
        unpaired = max(missed, false)
        ospa = ((localisation + penalty * unpaired) / max(found + unpaired, 1)) ** (1 / order)
        parts = (localisation, penalty / 2 * missed, penalty / 2 * false)
        results.append((actual.time, ospa, sum(parts) ** (1 / order), *parts, false - missed, switches))
    return Errors(*np.array(results, float).T)


class Truth(NamedTuple):
    snapshots: list[Snapshot]
    cutoff: float

    @classmethod
    def read(cls, path: Path, cutoff: float | None = None) -> Truth:
        """Without a `cutoff`, it is that of a reference.yaml beside the file, or else 1 m."""
        snapshots, reference = read_table(path), path.with_name("reference.yaml")
        if not snapshots:
            raise InputError(f"{path} has no rows")
        if cutoff is None and reference.exists():
            try:
                cutoff = number(1e-6, 1e6)(read_yaml(reference).get("cutoff", _USUAL_CUTOFF))
            except ValueError as error:
                raise InputError(f"{reference}: cutoff: {error}") from None
        return cls(snapshots, cutoff or _USUAL_CUTOFF)

    def during(self, first: float, last: float) -> Truth:
        kept = [actual for actual in self.snapshots if first - SAME_ROW_TIME <= actual.time <= last + SAME_ROW_TIME]
        return self._replace(snapshots=kept)

    def shares(self, errors: Errors) -> tuple[float, float]:
        """The misses and the false tracks for each scored object, from errors of order 1."""
        cost = max(sum(actual.scored.sum() for actual in self.snapshots), 1) * self.cutoff / 2
        return float(errors.missed.sum() / cost), float(errors.false.sum() / cost)

    def errors(self, tracks: list[Snapshot], order: float = 1.0) -> Errors:
        times = [actual.time for actual in self.snapshots]
        if tracks and not any(len(estimates.ids) for estimates in at_times(tracks, times)):
            raise InputError(
                f"no track has a time of the truth: the tracks start at {tracks[0].time:.3f} s and the truth at "
                f"{times[0]:.3f} s; give the truth in seconds, at multiples of 1/rate"
            )
        return evaluate(tracks, self.snapshots, self.cutoff, order)


def describe_errors(errors: Errors, cutoff: float) -> str:
    return (
        "OSPA {ospa:.4g} m, GOSPA {gospa:.4g} m (localisation {localisation:.4g}, missed {missed:.4g}, "
        "false {false:.4g}) at a cut-off of {cutoff:g} m\n"
        "count error {count_error:.3g}, identity switches {switches}"
    ).format(cutoff=cutoff, **errors.summary())
