"""What can be counted of the tracks of a run without knowing the truth."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hfusion_ros.bags.reading import Span
from hfusion_ros.densities.gaussians import determinant_2x2, position_spread
from hfusion_ros.filters.base import Observation
from hfusion_ros.fusion.base import Report, Tracks
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.local.detectors.base import DetectorOutput
from hfusion_ros.sensing.view import as_complex

_SAMPLE_EVERY = 0.499  # s, for what needs all pairs
_MOST_COMPARED = 200  # tracks
_OVERLAP, _GATE = 2.8, 3.5  # standard deviations on one axis
_BODY = 0.6  # m, the length of what has no box


@dataclass
class Life:
    """Of one track."""

    first: float
    birthplace: complex
    last: float = 0.0
    reach: float = 0.0  # m, the furthest that it got from there
    outputs: int = 0
    hidden: int = 0  # of those
    word: str = ""

    @property
    def seconds(self) -> float:
        return self.last - self.first


@dataclass
class Detections:
    """Of one sensor, in the scans that were sampled."""

    scans: int = 0
    found: int = 0
    untracked: int = 0


class Census:
    def __init__(self) -> None:
        self.lives: dict[int, Life] = {}
        self.detections: dict[str, Detections] = defaultdict(Detections)
        self.outputs, self.most = 0, 0  # tracks at once
        self.appearances = 0  # of a track that the output before did not have
        self.compared, self.overlapping = 0, 0  # tracks in sight, and those with another in their 98% region
        self.span: Span = (0.0, 0.0)
        self._shown: set[int] = set()
        self._sampled = -math.inf

    @property
    def seconds(self) -> float:
        return self.span[1] - self.span[0]

    def add(self, time: float, tracks: Tracks) -> None:
        self.span = (self.span[0] if self.outputs else time, time)
        self.outputs, self.most = self.outputs + 1, max(self.most, len(tracks))
        self._follow(time, tracks)

    def wants_sample(self) -> bool:
        return self.span[1] - self._sampled > _SAMPLE_EVERY

    def sample(self, output: Output, scans: Mapping[str, DetectorOutput]) -> None:
        """Of the output whose tracks were added last."""
        self._sampled = self.span[1]
        self._compare(output.tracks)
        for name, scan in scans.items():
            self._explain(self.detections[name], scan.observation, output.reports[name], output.time, output.tracks)

    def _follow(self, time: float, tracks: Tracks) -> None:
        ids, words = tracks.ids.tolist(), tracks.described.classes if tracks.described else [""] * len(tracks)
        for key, place, votes, word in zip(ids, as_complex(tracks.means).tolist(), tracks.votes, words, strict=True):
            life = self.lives.get(key) or self.lives.setdefault(key, Life(time, place))
            life.last, life.reach, life.word = time, max(life.reach, abs(place - life.birthplace)), word
            life.outputs, life.hidden = life.outputs + 1, life.hidden + (not votes)
        before, self._shown = self._shown, set(ids)
        self.appearances += len(self._shown - before)

    def _compare(self, tracks: Tracks) -> None:
        rows = np.flatnonzero(~tracks.hidden)[:_MOST_COMPARED]
        places, covariances = as_complex(tracks.means), tracks.covariances[rows]
        # By the harmonic mean of the variances, since a camera's ellipse is long and yet tells neighbours apart.
        reach = _OVERLAP * np.sqrt(determinant_2x2(covariances)) / position_spread(covariances)
        neighbours = (np.abs(places[rows, None] - places) <= reach[:, None]).sum(1) - 1
        self.compared, self.overlapping = self.compared + len(rows), self.overlapping + int((neighbours > 0).sum())

    @staticmethod
    def _explain(count: Detections, scan: Observation, corrected: Report, time: float, tracks: Tracks) -> None:
        found = corrected.view.pose.since(scan.view.pose).carry(as_complex(scan.points))
        places = as_complex(tracks.means[:, :2] - (time - corrected.time) * tracks.means[:, 2:])
        noise = scan.view.noise_at(scan.points) if scan.noise is None else scan.noise
        spreads = np.hypot(position_spread(noise)[:, None], position_spread(tracks.covariances))
        reach = _GATE * spreads + np.nan_to_num(tracks.descriptions.sizes[:, 0], nan=_BODY) / 2
        count.scans, count.found = count.scans + 1, count.found + len(found)
        count.untracked += int((np.abs(found[:, None] - places) > reach).all(1).sum())
