"""The usual mistakes, tried on a sensor's recent pictures. If undoing one brings agreement, it was made."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.pipeline.centre.audit.agreement import Picture, cross_examine
from hfusion_ros.pipeline.centre.audit.window import at_least

_FEWEST, _SHARE = 15, 0.55  # claims that must then be confirmed, and their share each way
_BETTER, _AS_GOOD = 1.5, 0.8  # times those that are confirmed from the stated pose, and from the corrected one
_FAR_OFF = (1.0, math.radians(15))  # m and rad of a correction: more than a survey or a localiser errs by
_MOST_DOUBTED, _TRIALS = 4, 4  # sensors; and hypotheses at each sample
_WAITS = (2, 60)  # samples from one round of those to the next: at first, and after many in vain
_AXES = "ROS has x ahead and y to the left, so correct its driver"
# The reason, what undoes it, and the words for that.
_MISTAKES: list[tuple[str, Callable[[Array], Array], str]] = [
    ("wrong frame", np.conj, f"its left and right were exchanged; {_AXES}, or its roll if it is upside down"),
    ("wrong frame", lambda places: 1j * places.conj(), f"its x and y were exchanged; {_AXES}"),
    ("wrong frame", lambda places: -places.conj(), f"its x were negated; {_AXES}"),
    ("wrong units", lambda places: 0.3048 * places, "its units were taken for feet; convert them to metres"),
]

Recent = Sequence[Mapping[str, Picture]]
Mend = Callable[[Picture, Picture], Picture]
"""Is given a sensor's picture, and that of the other if two are to be mended."""


class Hypothesis(NamedTuple):
    names: tuple[str, ...]
    mend: Mend
    reason: str
    advice: str

    def holds(self, recent: Recent) -> bool:
        asked, confirmed = self._tried(recent, self.mend)
        totals = confirmed.sum(1)
        if (totals < _FEWEST).any() or (confirmed < _SHARE * asked - 1).any():
            return False
        as_stated = self._tried(recent, lambda own, _: own.at(own.stated))[1].sum(1)
        as_corrected = self._tried(recent, lambda own, _: own)[1].sum(1)
        is_better = np.array([at_least(total) for total in totals]) >= _BETTER * as_stated
        return bool((is_better & (totals >= _AS_GOOD * as_corrected)).all())

    def _tried(self, recent: Recent, mend: Mend) -> Array:
        """(2, sensors, 2): the claims that are asked and those that are confirmed; each sensor's own, and others'."""
        names, sums = self.names, np.zeros((2, len(self.names), 2), int)
        for pictures in (pictures for pictures in recent if pictures.keys() >= set(names)):
            mended = {one: mend(pictures[one], pictures[two]) for one, two in zip(names, names[::-1], strict=True)}
            # A calibration that has met a suspect halfway has moved its witnesses too.
            others = {name: one.at(one.stated) if is_far(one.correction) else one for name, one in pictures.items()}
            for row, counts in enumerate(cross_examine(others | mended, only_moving=True)):
                for pair, count in counts.items():
                    sums[row] += count * np.equal.outer(np.array(names, object), np.array(pair, object))
        return sums


class Search:
    """Tries a few hypotheses at a time, so that no output is held up."""

    def __init__(self) -> None:
        self.causes: dict[str, Hypothesis] = {}  # that hold, for as long as their sensors are in doubt
        self._untried: list[Hypothesis] = []
        self._grave, self._wait, self._waited = set[str](), _WAITS[0], 0

    def advance(
        self,
        doubted: Sequence[str],
        grave: set[str],
        latest: Mapping[str, Picture],
        recent: Recent,
        partners: Mapping[str, set[str]],
    ) -> dict[str, Hypothesis]:
        """`doubted` has the worst first. A new one among the `grave` is looked into soon.

        The `recent` pictures have no obstacles, and get those of the `latest`.
        """
        self.causes = {name: cause for name, cause in self.causes.items() if name in doubted}
        self._wait, self._grave = _WAITS[0] if grave - self._grave else self._wait, grave
        self._waited += not self._untried
        unexplained = [name for name in doubted if name not in self.causes][:_MOST_DOUBTED]
        if unexplained and not self._untried and self._waited >= self._wait:
            self._untried = list(hypotheses({name: latest[name] for name in unexplained}))
            self._waited, self._wait = 0, min(math.ceil(1.5 * self._wait), _WAITS[1])
        trials, self._untried = self._untried[:_TRIALS], self._untried[_TRIALS:]
        for trial in trials:
            near = set(trial.names).union(*(partners[name] for name in trial.names))
            walls = {name: one.view.obstacles for name, one in latest.items() if name in near}
            nearby = [{name: one.among(walls[name]) for name, one in old.items() if name in walls} for old in recent]
            if self.causes.keys().isdisjoint(trial.names) and trial.holds(nearby):
                self.causes |= dict.fromkeys(trial.names, trial)
        return self.causes


def hypotheses(pictures: Mapping[str, Picture]) -> Iterator[Hypothesis]:
    """About the sensors whose pictures these are, the likeliest first."""
    for pair in combinations(pictures, 2):
        one, other = sorted(pair)
        advice = (
            f"{one} and {other} are swapped: they disagree from their own poses, and agree from each other's; exchange "
            "their `pose` in the fleet file, or their topics, frame_ids or cables"
        )
        yield Hypothesis(pair, lambda own, two: own.at(two.stated), "swapped", advice)
    for name, picture in pictures.items():
        for reason, undo, words in _MISTAKES[:1] if picture.is_camera else _MISTAKES:  # an image can be mirrored
            advice = f"{name} and the other sensors disagree, but would agree if {words}"
            yield Hypothesis((name,), partial(_undone, undo), reason, advice)


def is_far(correction: PlanarPose) -> bool:
    return abs(correction.place) > _FAR_OFF[0] or abs(math.remainder(correction.yaw, math.tau)) > _FAR_OFF[1]


def _undone(undo: Callable[[Array], Array], picture: Picture, _: Picture) -> Picture:
    return picture.at(picture.stated)._replace(places=undo(picture.places), velocities=undo(picture.velocities))
