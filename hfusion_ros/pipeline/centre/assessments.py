"""The warnings and the figures that follow from what the fusion rule has learnt of a sensor."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.fusion.base import Assessment, Habits, Report, SensorError, TiltError
from hfusion_ros.health import Health
from hfusion_ros.pipeline.centre.advice import clock_advice, pose_advice, tilt_advice
from hfusion_ros.pipeline.inputs import Mounting
from hfusion_ros.sensing.view import View, as_complex

_PARTS = (
    ("x error", "m", 1.0),
    ("y error", "m", 1.0),
    ("heading error", "deg", 180 / math.pi),
    ("clock error", "s", 1.0),
)
_TILT_PARTS = (("height error", "m", 1.0), ("roll error", "deg", 180 / math.pi), ("pitch error", "deg", 180 / math.pi))
_LARGE_TILT = np.array([0.15, math.radians(1.5), math.radians(1.5)])
_LARGE_IF_FIXED = (0.22, math.radians(2.5), 0.1)  # m, rad and s
_LARGE_ON_A_ROBOT = (0.75, math.radians(10), 0.1)  # a localiser is often off by less
_LONGEST_PERIOD = 0.5  # s
_LEVER = 5.0  # m at which a turn is compared with a shift
_FAR_APART = 3.0  # m
_SIGNIFICANT = 3.0  # standard deviations
_LASTING = (2.0, 2.0, 5.0)  # s, of an error of the pose, of the clock, and of a suspicion
_SAME_THING = 0.75  # m
_SCORES, _WEAKEST = 50, 0.2  # how many of its scores are kept, and the share left below the advice


class Assessor:
    """Of one sensor."""

    def __init__(self, health: Health, mounting: Callable[[], Mounting | None]) -> None:
        self._health, self._small = health, [math.inf] * 3  # when each of those was last small
        self.error: SensorError | None = None
        self.habits: Callable[[], Habits] | None = None
        self._tilt: TiltError | None = None
        self._level = math.inf  # when the error of its tilt was last small
        self._latest: Report | None = None
        self._period = 0.0  # s between its scans, lately
        self._mounting, self._weak_place, self._scores = mounting, 0j, deque[float](maxlen=_SCORES)
        self._delay = math.nan  # of its messages, when its clock's error was last small

    def hear(self, report: Report) -> None:
        if self._latest:
            self._period += 0.1 * (min(report.time - self._latest.time, _LONGEST_PERIOD) - self._period)
        self._latest = report

    def note(self, time: float, assessment: Assessment, is_excused: Callable[[str], bool]) -> None:
        """A sensor `is_excused` if what it misses is the fault of others."""
        (view, ghosts, self.error, weak, self.habits, self._tilt), health = assessment, self._health
        if view.blind_zones and (where := view.blind_zones.in_words()) and not is_excused(view.name):
            health.note(
                "blind",
                f"{view.name} does not find what other sensors see {where}, so it has no say there until it does; "
                "check its lens, detector, pose and `fov`, and look for an unmapped obstacle, or a ghost of the others",
            )
        if len(ghosts):
            x, y = ghosts[0].tolist()
            health.note(
                "outvoted",
                f"{view.name} keeps finding something fixed at ({x:.1f}, {y:.1f}) that other sensors do not, so it "
                "gets no track; look there for a reflection or a picture, or for an obstacle that the map lacks",
            )
        if len(weak) and not view.model.strong_score:
            self._note_weak_scores(view, complex(*weak[0]))
        if self._tilt:
            self._note_tilt(time, view.name, self._tilt)
        if self.error:
            self._note_error(time, assessment, self.error)

    @property
    def clock_was_set(self) -> bool:
        """Whether the delay of its messages has changed by just what would make its clock right."""
        ahead = self.error.values[3] if self.error else 0.0
        return bool(abs(ahead) > _LARGE_IF_FIXED[2] and abs(self._health.delay - self._delay - ahead) < abs(ahead) / 3)

    def figures(self) -> dict[str, float]:
        """An error is given only once another sensor has checked it."""
        if not (error := self.error):
            return {}
        figures: dict[str, float] = {"checked by": len(error.witnesses)}
        if error.witnesses:
            figures |= _figures(_PARTS, error.values, error.stds)
        return figures | _figures(_TILT_PARTS, *self._tilt) if self._tilt else figures

    def _note_weak_scores(self, view: View, place: complex) -> None:
        if abs(place - self._weak_place) > _SAME_THING:
            self._scores.clear()
        self._weak_place = place
        if self._latest and isinstance(density := self._latest.density, MultiBernoulli) and density.attributes:
            places = view.pose.since(self._latest.view.pose).carry(as_complex(density.gaussians().means))
            scores = density.attributes.scores[np.abs(places - place) < _SAME_THING]
            self._scores.extend(scores[np.isfinite(scores)].tolist())
        value = f"to {_just_below(float(np.quantile(self._scores, _WEAKEST))):g}" if self._scores else "below them"
        self._health.note(
            "weak scores",
            f"{view.name} keeps finding something fixed at ({place.real:.1f}, {place.imag:.1f}) with scores like its "
            f"clutter's, so it gets no track; if it is real, set its `strong_score` {value}",
        )

    def _note_tilt(self, time: float, name: str, tilt: TiltError) -> None:
        large = np.abs(tilt.values) > np.maximum(_LARGE_TILT, _SIGNIFICANT * tilt.stds)
        self._level = min(self._level, time) if large.any() else time
        if time - self._level > _LASTING[0]:
            self._health.note("wrong tilt", tilt_advice(name, tilt.values * large))

    def _note_error(self, time: float, assessment: Assessment, error: SensorError) -> None:
        sizes, large = _sizes(error.values), _are_large(error)
        large[2] &= sizes[2] > self._period / 2  # less only shifts its stamps within their own cycle
        self._delay = self._delay if large[2] else self._health.delay
        present = large[0] or large[1], large[2], error.suspected > 0
        if not any(present):
            self._small = [time] * 3
            return
        self._small = [min(small, time) if there else time for small, there in zip(self._small, present, strict=True)]
        wrong_pose, wrong_clock, doubtful = (
            time - small > span for small, span in zip(self._small, _LASTING, strict=True)
        )
        to_blame = [big and size > 2 * std for big, size, std in zip(large, sizes, _sizes(error.stds), strict=True)]
        if doubtful:
            self._health.note(
                "doubtful pose",
                f"{assessment.view.name} and the other sensors may disagree: it misses what they find, and finds like "
                f"paths {error.suspected:.1f} m away, which may be other people's; check its pose and its clock, or "
                "let two people walk a winding way through its view",
            )
        if wrong_pose:
            alone = any(to_blame[:2]) and not _shares_the_blame(assessment, error)
            advice = pose_advice(assessment, error, alone, self._mounting())
            self._health.note("wrong pose" if alone else "poses disagree", advice)
        if wrong_clock:
            reason = "wrong clock" if to_blame[2] else "clocks disagree"
            self._health.note(reason, clock_advice(assessment.view.name, error, to_blame[2]))


def _figures(parts: Sequence[tuple[str, str, float]], values: Array, stds: Array) -> dict[str, float]:
    figures = {}
    for (name, unit, scale), value, std in zip(parts, values, stds, strict=True):
        figures[f"{name} ({unit})"] = round(float(scale * value), 3) + 0.0
        figures[f"{name} std ({unit})"] = round(float(scale * std), 3)
    return figures


def _just_below(score: float) -> float:
    """In two digits."""
    step = 10.0 ** (math.floor(math.log10(abs(score) or 1.0)) - 1)
    return step * (math.ceil(score / step - 1e-6) - 1)


def _are_large(error: SensorError) -> list[bool]:
    least, checked = _LARGE_ON_A_ROBOT if error.on_a_robot else _LARGE_IF_FIXED, bool(error.witnesses)
    parts = zip(_sizes(error.values), least, _sizes(error.relative_stds), strict=True)
    return [checked and size > limit and size > _SIGNIFICANT * std for size, limit, std in parts]


def _shares_the_blame(assessment: Assessment, error: SensorError) -> bool:
    """Whether its only witness has been moved much too. The two may then have met halfway, whichever is wrong.

    Of two that are far apart, it is chance which is moved.
    """
    (shift, turn, _), rest = _sizes(error.values), assessment.view.pose.inverse().then(error.pose)
    witness_moved = abs(rest.place) + _LEVER * abs(math.remainder(rest.yaw, math.tau))
    moved = shift + _LEVER * turn
    return len(error.witnesses) == 1 and (witness_moved > moved / 2 or (error.is_tied and moved > _FAR_APART))


def _sizes(values: Array) -> tuple[float, float, float]:
    """Of the shift, the turn and the clock."""
    x, y, turn, clock = values.tolist()
    return math.hypot(x, y), abs(turn), abs(clock)
