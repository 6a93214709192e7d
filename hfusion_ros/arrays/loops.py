"""Loops in place of NumPy's one-liners, which take far longer to call than to run on the few rows of a scan."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays.kinds import NOWHERE, Flags, Floats, Integers
from hfusion_ros.compiled import compiled, inlined

_FEW = 64


@inlined
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def index_of(key: int, among: Integers) -> int:
    """In a sorted array, or NOWHERE."""
    low, count = 0, len(among)
    while count > 1:  # with no branch that the processor could guess wrong
        half = count >> 1
        low, count = low + half * (among[low + half] <= key), count - half
    return low if count and among[low] == key else NOWHERE


@compiled
def locate(keys: Integers, among: Integers) -> tuple[Integers, Integers]:
    """For the keys that occur in the sorted array `among`: their indices, and their indices there."""
    found, places, count = np.empty(len(keys), int), np.empty(len(keys), int), 0
    for index, key in enumerate(keys):
        found[count], places[count] = index, index_of(key, among)
        count += places[count] != NOWHERE
    return found[:count], places[:count]


@inlined
def is_sorted(keys: Integers) -> bool:
    for index in range(1, len(keys)):  # noqa: SIM110
        if keys[index] < keys[index - 1]:
            return False
    return True


@inlined
def total(values: Floats) -> float:
    result = 0.0
    for value in values:
        result += value
    return result


@inlined
def marked(flags: Flags, value: bool = True) -> Integers:
    """The indices of those that have this value."""
    indices, count = np.empty(len(flags), int), 0
    for index, flag in enumerate(flags):
        indices[count] = index
        count += flag == value
    return indices[:count]


@inlined
def filled(count: int, value: float) -> Floats:
    values = np.empty(count)
    for index in range(count):
        values[index] = value
    return values


@inlined
def scaled(values: Floats, factor: float) -> Floats:
    products = np.empty(len(values))
    for index, value in enumerate(values):
        products[index] = factor * value
    return products


@inlined
def product(values: Floats, factors: Floats) -> Floats:
    products = np.empty(len(values))
    for index, value in enumerate(values):
        products[index] = factors[index] * value
    return products


@inlined
def counted(start: int, count: int) -> Integers:
    numbers = np.empty(count, int)
    for index in range(count):
        numbers[index] = start + index
    return numbers


@inlined
def descending(values: Floats) -> Integers:
    """The indices in that order, and equal ones in their own."""
    if len(values) > _FEW:
        return (-values).argsort(kind="stable")
    order = np.empty(len(values), int)
    for index, value in enumerate(values):
        place = index
        while place and values[order[place - 1]] < value:
            order[place], place = order[place - 1], place - 1
        order[place] = index
    return order
