"""Which sensors are at fault when they do not find the same objects."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterator, Mapping

from hfusion_ros.pipeline.centre.audit.agreement import Pair, Picture, cross_examine
from hfusion_ros.pipeline.centre.audit.alarms import Alarm
from hfusion_ros.pipeline.centre.audit.explanations import Search, is_far
from hfusion_ros.pipeline.centre.audit.window import Window, at_most

_SAMPLES, _FEWEST = 20, 10  # and claims, each way
_AT_ODDS, _IN_ACCORD, _DOUBTED = 0.3, 0.5, 0.75  # shares of those that are confirmed
_TIED = (
    "{0} and {1} disagree: each finds objects where the other sees none, and no majority tells which is wrong; check "
    "the frame_id, axes, units, pose and stamps of both, and look for a wall between them that the map lacks"
)
_ALONE = (
    "{0} and the other sensors disagree: they do not find what it finds in their sight, nor it what they find; check "
    "its frame_id, axes, units, pose and stamps"
)
_UNCONFIRMED = (
    "{0} and {1} disagree: {0} finds objects in the sight of {1}, which finds only others, and no sensor has ever "
    "confirmed {0}; check its frame_id, axes and pose. If they are right, check the lens and the `fov` of {1}, and "
    "look for an unmapped obstacle"
)


class Blame:
    """It is shown every sensor's picture once a second, and goes by the last few."""

    def __init__(self) -> None:
        self._recent = deque[Mapping[str, Picture]](maxlen=_SAMPLES)
        self._asked, self._confirmed = Window[Pair](_SAMPLES), Window[Pair](_SAMPLES)
        self._partners = defaultdict[str, set[str]](set)  # with which each has lately shared a place
        self._suspects: set[str] = set()  # that agree with nobody
        self._vouched, self._working = set[str](), set[str]()  # that have ever agreed with another; and found a mover
        self._accord = Counter[str]()  # samples in which each agreed with another, less those in which it was odd
        self._search = Search()

    def review(self, pictures: Mapping[str, Picture]) -> list[Alarm]:
        self._count(pictures)
        shares = {name: self._agreement(name) for name in pictures}
        vouched = set(filter(self._is_vouched_for, pictures))
        self._suspects = {name for name in pictures.keys() - vouched if shares[name] < _AT_ODDS}
        self._vouched |= vouched
        self._working.update(name for name, picture in pictures.items() if picture.has_movers)
        grave = self._suspects | {name for name, picture in pictures.items() if is_far(picture.correction)}
        odd = {name for name in self._working & pictures.keys() if shares[name] < _DOUBTED or pictures[name].is_blind}
        self._accord.update(vouched - odd)
        self._accord.subtract(odd)
        odd = {name for name in odd if self._accord[name] <= 0}  # among few objects, a good one is odd now and then
        doubted = sorted(grave | odd, key=lambda name: (name not in grave, shares[name], name))
        causes = self._search.advance(doubted, grave, pictures, self._recent, self._partners)
        alarms = [Alarm(name, cause.reason, cause.advice) for name, cause in causes.items()]
        return [*alarms, *self._disagreements(pictures, doubted), *self._lone_voices(pictures)]

    def forget(self, name: str) -> None:
        self._vouched.discard(name)
        self._working.discard(name)
        del self._accord[name]

    def excuses(self, name: str) -> bool:
        """Whether most of what it misses is claimed by sensors that are no more to be trusted than it is."""
        missed = self._missed(name)
        doubtful = (other for other in missed if self._is_at_fault(other) or self._is_a_lone_voice(other, name))
        return 2 * sum(missed[other] for other in doubtful) > sum(missed.values())

    def _missed(self, name: str) -> dict[str, int]:
        """How many of each partner's claims."""
        return {other: self._asked[other, name] - self._confirmed[other, name] for other in self._partners[name]}

    def _is_at_fault(self, name: str) -> bool:
        return name in self._suspects or name in self._search.causes

    def _is_a_lone_voice(self, name: str, against: str) -> bool:
        return name not in self._vouched and against in self._working

    def _count(self, pictures: Mapping[str, Picture]) -> None:
        before = self._recent[-1] if self._recent else {}
        steps = {
            name: before[name].correction.inverse().then(pictures[name].correction)
            for name in pictures.keys() & before.keys()
        }
        if moved := {name for name, step in steps.items() if is_far(step)}:  # calibration has found where they are
            self._asked.forget(lambda pair: not moved.isdisjoint(pair))
            self._confirmed.forget(lambda pair: not moved.isdisjoint(pair))
        self._recent.append({name: one.among(()) for name, one in pictures.items()})  # old maps may be large
        asked, confirmed = cross_examine(pictures)
        self._asked.add(asked)
        self._confirmed.add(confirmed)
        self._partners.clear()
        for one, other in self._asked.sums:
            self._partners[one].add(other)
            self._partners[other].add(one)

    def _agreement(self, name: str) -> float:
        """The better of both ways: a blind sensor's claims are confirmed, and one that sees ghosts confirms others'."""
        claims = [(name, other) for other in self._partners[name]]
        ways = map(self._tally, (claims, [pair[::-1] for pair in claims]))
        return max(at_most(confirmed) / asked if asked >= _FEWEST else math.inf for asked, confirmed in ways)

    def _is_vouched_for(self, name: str) -> bool:
        tallies = (self._tally([(name, other), (other, name)]) for other in self._partners[name])
        return any(asked >= _FEWEST and confirmed > _IN_ACCORD * asked for asked, confirmed in tallies)

    def _tally(self, pairs: Collection[Pair]) -> tuple[int, int]:
        """The claims that were asked, and those that were confirmed."""
        return sum(self._asked[pair] for pair in pairs), sum(self._confirmed[pair] for pair in pairs)

    def _disagreements(self, pictures: Mapping[str, Picture], doubted: list[str]) -> Iterator[Alarm]:
        explained = self._search.causes.keys()
        cameras = [name for name in doubted if pictures[name].is_camera and name not in explained][:2]
        for name in sorted(self._suspects - explained):
            if not (others := sorted(self._partners[name] - explained)):
                continue
            advice = (
                _TIED.format(*sorted((name, others[0]))) if self._suspects.issuperset(others) else _ALONE.format(name)
            )
            if name in cameras and len(cameras) == 2:  # from another height or pitch, boxes fall at other ranges
                advice += f". {' and '.join(sorted(cameras))} may be swapped"
            yield Alarm(name, "disagrees", advice)

    def _lone_voices(self, pictures: Mapping[str, Picture]) -> Iterator[Alarm]:
        """In place of a warning that the other is blind."""
        for name in (name for name, picture in pictures.items() if picture.is_blind and self.excuses(name)):
            missed = self._missed(name)
            if not self._is_at_fault(other := max(sorted(missed), key=missed.__getitem__)):
                yield Alarm(other, "disagrees", _UNCONFIRMED.format(other, name))
