"""Counts over a sliding window, and how far chance may have moved them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Hashable, Mapping
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)


class Window(Generic[Key]):
    """Of whole numbers by key, over the last `length` samples."""

    def __init__(self, length: int) -> None:
        self._length, self._samples = length, deque[Mapping[Key, int]]()
        self.sums: dict[Key, int] = {}  # without the zeros

    def __getitem__(self, key: Key) -> int:
        return self.sums.get(key, 0)

    def add(self, sample: Mapping[Key, int]) -> None:
        self._samples.append(sample)
        self._change(sample, 1)
        if len(self._samples) > self._length:
            self._change(self._samples.popleft(), -1)

    def forget(self, is_void: Callable[[Key], bool]) -> None:
        self._samples = deque({key: one[key] for key in one if not is_void(key)} for one in self._samples)
        self.sums = {key: total for key, total in self.sums.items() if not is_void(key)}

    def _change(self, sample: Mapping[Key, int], sign: int) -> None:
        for key, count in sample.items():
            if total := self.sums.pop(key, 0) + sign * count:
                self.sums[key] = total


def at_least(count: int) -> float:
    """Less two of Poisson's standard deviations, so that a short run raises no alarm by chance."""
    return count - 2 * math.sqrt(count)


def at_most(count: int) -> float:
    return count + 2 * math.sqrt(count + 1)
