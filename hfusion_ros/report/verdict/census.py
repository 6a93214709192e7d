"""How long a run and its tracks lasted."""

from __future__ import annotations

from dataclasses import dataclass

from hfusion_ros.bags.reading import Span
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.fusion.links import Link
from hfusion_ros.sensing.view import as_complex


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
    name: str = ""

    @property
    def seconds(self) -> float:
        return self.last - self.first


class Census:
    def __init__(self) -> None:
        self.lives: dict[int, Life] = {}
        self.outputs, self.most = 0, 0  # tracks at once
        self.detections = 0
        self.links: list[tuple[float, Link]] = []  # each with its time in the recording
        self.span: Span = (0.0, 0.0)

    @property
    def seconds(self) -> float:
        return self.span[1] - self.span[0]

    def add(self, time: float, tracks: Tracks) -> None:
        self.span = (self.span[0] if self.outputs else time, time)
        self.outputs, self.most = self.outputs + 1, max(self.most, len(tracks))
        ids, words = tracks.ids.tolist(), tracks.described.classes if tracks.described else [""] * len(tracks)
        for key, place, votes, word in zip(ids, as_complex(tracks.means).tolist(), tracks.votes, words, strict=True):
            life = self.lives.get(key) or self.lives.setdefault(key, Life(time, place))
            life.last, life.reach, life.word = time, max(life.reach, abs(place - life.birthplace)), word
            life.outputs, life.hidden = life.outputs + 1, life.hidden + (not votes)
        for key, name in zip(ids, tracks.identities, strict=True) if tracks.named is not None else ():
            self.lives[key].name = name or self.lives[key].name
        self.links += [(time, link) for link in tracks.links]
