"""Divide a scan's returns into the surfaces that they lie on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfusion_ros.arrays import Array

_GAP = 0.13  # m between neighbouring returns that splits a segment, on top of the beams' own spacing
_STRAIGHT = 0.04  # m by which a return may be off the line through its neighbours
_EVEN = 0.35  # of two steps, by which they may differ there
_GRAZING = 20.0  # spacings. A longer step lies along the beam, as stray returns behind an edge do
_NOTCH, _MOST_NOTCHES = 0.07, 20  # m deep, between two bodies that touch
_REACH, _EXPLAINED = 0.45, 0.8  # m from where a body is expected to its returns; and the share that must be so near
_TWO_BODIES, _ROW = 0.55, 3.0  # m


@dataclass(frozen=True, eq=False)
class Returns:
    """Some of a scan's returns, in the order of their beams."""

    beams: Array
    points: Array  # complex, in the lidar's level frame
    increment: float  # rad from beam to beam

    def __len__(self) -> int:
        return len(self.beams)

    def take(self, chosen: Array) -> Returns:
        return Returns(self.beams[chosen], self.points[chosen], self.increment)

    @cached_property
    def ranges(self) -> Array:
        return np.abs(self.points)

    @cached_property
    def spacing(self) -> Array:
        """m from beam to beam at each return."""
        return self.ranges * self.increment

    @cached_property
    def breaks(self) -> Array:
        """Whether a new segment begins at each return: by jump distance, except along a wall seen at a slant."""
        steps = self.points - np.roll(self.points, 1)
        lengths, chords = np.abs(steps), steps + np.roll(steps, -1)
        short = lengths < _GRAZING * self.spacing
        in_line = np.abs((steps * chords.conj()).imag) < _STRAIGHT * np.abs(chords)
        in_line &= short & np.roll(short, -1) & (np.abs(2 * steps - chords) < _EVEN * np.abs(chords))
        return (lengths > _GAP + 2 * self.spacing) & ~(in_line & np.roll(in_line, 1))


class Segments:
    def __init__(self, returns: Returns, breaks: Array | None = None) -> None:
        self.returns, self._breaks = returns, returns.breaks if breaks is None else breaks
        self.numbers = run_numbers(self._breaks)
        self.counts = np.bincount(self.numbers)
        self.middles = self.mean(returns.points.real) + 1j * self.mean(returns.points.imag)
        self.widths = np.zeros(len(self.counts))
        np.maximum.at(self.widths, self.numbers, 2 * np.abs(returns.points - self.middles[self.numbers]))

    def mean(self, values: Array) -> Array:
        """Of a value for each return, by segment."""
        return np.bincount(self.numbers, values) / self.counts

    def split(self, expected: Array, max_width: float) -> Segments:
        """Part those who are shoulder to shoulder: at the notch between two bodies, or by where each is expected."""
        notched = self._cut(_TWO_BODIES, _notches)
        return notched._cut(max_width, lambda points: _borders(points, expected))

    def _cut(self, width: float, places: Callable[[Array], list[int]]) -> Segments:
        breaks, starts = self._breaks.copy(), self._breaks.nonzero()[0]
        for number in np.flatnonzero((self.widths > width) & (self.widths < _ROW)):
            rows = ((starts[number] if len(starts) else 0) + np.arange(self.counts[number])) % len(breaks)
            breaks[rows[[0, *places(self.returns.points[rows])]]] = True
        return Segments(self.returns, breaks) if (breaks != self._breaks).any() else self


def run_numbers(breaks: Array) -> Array:
    """The run that each item is in. Those before the first break join the last, as in a scan that goes all round."""
    return (np.cumsum(breaks) - 1) % max(np.count_nonzero(breaks), 1)


def _borders(points: Array, centres: Array) -> list[int]:
    gaps = np.abs(points[:, None] - centres)
    if not len(centres) or np.mean(gaps.min(1) < _REACH) < _EXPLAINED:
        return []
    return (1 + np.diff(gaps.argmin(1)).nonzero()[0]).tolist()


def _notches(points: Array) -> list[int]:
    """The deepest first, and then in each part that is still wide."""
    notches, parts = list[int](), [(0, len(points))]
    while parts and len(notches) < _MOST_NOTCHES:
        start, end = parts.pop()
        ranges = np.abs(points[start:end])
        depths = ranges - np.maximum(np.minimum.accumulate(ranges), np.minimum.accumulate(ranges[::-1])[::-1])
        if depths.max() > _NOTCH:
            notches.append(notch := start + int(depths.argmax()))
            parts += [(a, b) for a, b in ((start, notch), (notch, end)) if abs(points[a] - points[b - 1]) > _TWO_BODIES]
    return notches
