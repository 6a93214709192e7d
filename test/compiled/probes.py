"""Small loops at the places where C and Python differ. The test copies this file into the package, and builds it."""

import math
import warnings
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Floats
from hfusion_ros.compiled import SLOWNESS, compiled, inlined

PAIR = np.dtype([("slots", float, 3), ("next", float)])
ODD = [0.0, -0.0, 1.0, -1e-18, -2.5, 0.5, 800.0, 1e300, math.inf, -math.inf, math.nan]


@inlined
def _store(record: Annotated[Any, PAIR], slot: int, value: float) -> None:
    record["slots"][slot] = value


@compiled
def store(records: Annotated[Array, PAIR], slot: int, value: float) -> None:
    _store(records[0], slot, value)


@compiled
def double(values: Floats) -> None:
    for index, value in enumerate(values):
        values[index] = 2 * value


@inlined
def _root(value: float) -> float:
    return math.sqrt(value)


@compiled
def function(which: int, value: float) -> float:
    if which == 0:
        return 1 + _root(value)
    if which == 1:
        return math.log(value) if value < 1 else math.acos(value)
    if which == 2:
        return math.exp(value) + math.sin(value)
    return math.floor(value) if abs(value) < 1e9 or not math.isfinite(value) else 0


@compiled
def quotient(values: Floats) -> float:
    return values[0] / values[1]


@compiled
def width(values: Floats) -> int:
    return values.shape[1]


def outcome(call, *arguments):
    try:
        result = call(*arguments)
    except (IndexError, ValueError, OverflowError, RuntimeWarning) as error:
        return type(error).__name__, arguments
    return result if result is None else f"{result:.12g}", arguments


def main():
    warnings.simplefilter("error")
    print(SLOWNESS is None)
    random = np.random.default_rng(0)
    for which in range(4):
        for value in [*ODD, *random.normal(0, 2, 20).tolist()]:
            print(outcome(function, which, value))
    for slot in range(6):
        print(outcome(store, np.zeros(1, PAIR), slot, random.normal()))
    for dtype in ("f8", "f4", ">f8", "f2"):
        print(outcome(double, random.normal(size=6).astype(dtype)[::2]))
    print(outcome(double, np.broadcast_to(1.0, 3)))
    print(outcome(width, np.zeros((2, 3))), outcome(width, np.zeros(2)))
    for divisor in (0.0, 3.0):
        print(outcome(quotient, np.array([1.0, divisor])))
