"""What shows in the tracks and their innovations that something is wrong, whatever the cause.

Each limit lies well beyond what good runs give. docs/report.md lists them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from hfusion_ros.densities.gaussians import determinant_2x2, position_spread
from hfusion_ros.fusion.base import Assessment, Tracks
from hfusion_ros.neighbours import close_pairs
from hfusion_ros.pipeline.centre.audit.alarms import Alarm
from hfusion_ros.pipeline.centre.audit.detections import Detections
from hfusion_ros.pipeline.centre.audit.window import Window, at_least
from hfusion_ros.sensing.view import as_complex

_SAMPLES, _FEWEST = 120, 20  # and of whatever is counted
# Pairs are the limits of an alarm, and of a severe one.
_OVERLAPPING = (0.06, 0.4)  # the share of tracks
_FLEETING = (12, 7)  # the scans for which a track is seen
_UNTRACKED = 0.3  # the share of detections that neither tracks nor the configured clutter explain
_NOISIER, _LASTING = 6.0, 5  # times its stated noise, and samples
_FASTEST = 10.0  # scans a second that count
_OVERLAP, _GATE = 2.8, 3.5  # standard deviations on one axis
_BODY = 0.6  # m, the length of what has no box
_REDRAFT = "run `hfusion init BAG --out draft.yaml`, remove your {}, and put in the draft's"


class Lives:
    """For how many scans a track is seen. One that goes while no scan comes is no fault of the model."""

    def __init__(self) -> None:
        self._window, self._shown = Window[str](_SAMPLES), set[int]()
        self._seen, self._ended, self._scanned = 0.0, 0, -math.inf

    def add(self, time: float, tracks: Tracks, scans: int) -> None:
        """At each output. `scans` is the most that one sensor has had since the last."""
        before, self._shown = self._shown, set(tracks.ids.tolist())
        if scans:
            self._seen += min(scans, _FASTEST * (time - self._scanned)) * sum(map(bool, tracks.votes))
            self._ended, self._scanned = self._ended + len(before - self._shown), time

    def review(self) -> Iterator[Alarm]:
        self._window.add({"seen": round(self._seen), "ended": self._ended})
        self._seen, self._ended = 0.0, 0
        seen, ended = self._window["seen"], self._window["ended"]
        if ended >= _FEWEST and seen < _FLEETING[0] * at_least(ended):
            scans = seen / ended
            remedy = _REDRAFT.format("`clutter_per_scan`, `noise` and `motion`")
            advice = f"a track is seen in only {scans:.2g} scans on average, so many are false or broken; {remedy}"
            yield Alarm(None, "tracks flicker", advice, scans < _FLEETING[1])


class Overlaps:
    """The share of the tracks in sight that have another in their 98% region."""

    def __init__(self) -> None:
        self._window = Window[str](_SAMPLES)

    def review(self, tracks: Tracks) -> Iterator[Alarm]:
        rows = np.flatnonzero(~tracks.hidden)
        places, covariances = as_complex(tracks.means), tracks.covariances[rows]
        # By the harmonic mean of the variances, since a camera's ellipse is long and yet tells neighbours apart.
        reaches = _OVERLAP * np.sqrt(np.abs(determinant_2x2(covariances))) / position_spread(covariances)
        near = np.bincount(close_pairs(places[rows], reaches, places, np.zeros(len(places))).rows)
        self._window.add({"compared": len(rows), "overlapping": int((near > 1).sum())})
        compared, overlapping = self._window["compared"], self._window["overlapping"]
        if at_least(overlapping) > _OVERLAPPING[overlapping < _FEWEST] * compared:  # a few count only if severe
            share = overlapping / compared
            advice = (
                f"{share:.0%} of the tracks cannot be told from a neighbour, so they may be doubles or swap ids; "
                f"{_REDRAFT.format('`noise`, `detection_probability` and `motion`')}. If it stays, check the poses, or "
                "add a sensor that looks from another side"
            )
            yield Alarm(None, "tracks overlap", advice, share > _OVERLAPPING[1])


class Residuals:
    """How one sensor's detections lie to the tracks: how many have none, and how far the others are from theirs."""

    def __init__(self) -> None:
        self._window = Window[str](_SAMPLES)

    def review(self, found: Detections, assessment: Assessment, age: float, tracks: Tracks) -> Iterator[Alarm]:
        """`found` are those of a scan that is `age` s older than the tracks."""
        view = assessment.view
        places = as_complex(tracks.means[:, :2] - age * tracks.means[:, 2:])
        lengths = np.nan_to_num(tracks.described.sizes[:, 0], nan=_BODY) if tracks.described else _BODY
        reaches = _GATE * position_spread(tracks.covariances) + lengths / 2
        near = close_pairs(view.pose.carry(found.places), _GATE * found.spreads + _BODY / 2, places, reaches).rows
        noisier = max(assessment.habits().noise_factors) if assessment.habits else 1.0
        tracked = len(set(near.tolist()))
        self._window.add({"scans": 1, "found": len(found.places), "tracked": tracked, "noisy": noisier > _NOISIER})
        if self._window["found"] >= _FEWEST:
            yield from self._untracked(view.name, view.model.clutter_per_scan)
        if noisier > _NOISIER and self._window["noisy"] >= _LASTING:
            advice = (
                f"the detections of {view.name} scatter about the tracks {noisier:.0f} times as widely as its `noise` "
                f"says; check its stamps, its mount and its detector, or {_REDRAFT.format('`noise` and `motion`')}"
            )
            yield Alarm(view.name, "noisy", advice)

    def _untracked(self, name: str, clutter: float) -> Iterator[Alarm]:
        """In detections a scan. Too much configured clutter also keeps tracks from starting."""
        scans, count = self._window["scans"], self._window["found"] - self._window["tracked"]
        found, untracked = self._window["found"] / scans, count / scans
        is_overstated = clutter > 3 * found
        expected = 0.0 if is_overstated else 1.5 * clutter + 0.3
        if at_least(count) / scans - expected > _UNTRACKED * found:
            advice = f"{untracked / found:.0%} of its detections get no track; " + (
                f"it finds only {found:.2g} in a scan, so set its `clutter_per_scan` to "
                f"{min(untracked, 0.9 * found):.2g}"
                if is_overstated
                else f"if they are false, set its `clutter_per_scan` to {untracked:.2g}, and else check its pose, "
                f"or {_REDRAFT.format('`fov`, `noise` and `motion`')}"
            )
            yield Alarm(name, "untracked detections", advice)
