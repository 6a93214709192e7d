"""The kinds of value that a setting can have. Each converts what YAML gave, or raises ValueError."""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from hfusion_ros import limits

Kind = Callable[[Any], Any]
_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_TYPE = re.compile(r"([a-z]\w*)(?:/msg)?/([A-Z]\w*)", re.ASCII)
_PATH = re.compile(r"[A-Za-z]\w*(\.[A-Za-z0-9]\w*)*", re.ASCII)


def _expected(what: str, value: Any) -> ValueError:
    return ValueError(f"expected {what}, not {reprlib.repr(value)}")


def number(low: float, high: float) -> Kind:
    def convert(value: Any) -> float:
        try:  # YAML reads 1e-3 as text, so text is welcome
            result = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            result = math.nan
        if not low <= result <= high:
            point = " with a decimal point" if isinstance(value, str) and "," in value else ""
            raise _expected(f"a number from {low:g} to {high:g}{point}", value)
        return result

    convert.range = float(low), float(high)  # type: ignore[attr-defined]
    return convert


def whole(low: int, high: int) -> Kind:
    def convert(value: Any) -> int:
        result = number(low, high)(value)
        if result != int(result):
            raise _expected("a whole number", value)
        return int(result)

    return convert


def text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise _expected("a name", value)
    return str(value).strip()


def frame(value: Any) -> str:
    return text(text(value).lstrip("/"))


def topic(value: Any) -> str:
    name = text(value).rstrip("/")
    if not _TOPIC.fullmatch(name):
        raise _expected("a ROS name such as /robot1/scan", value)
    return name


def message_type(value: Any) -> str:
    if not (match := _TYPE.fullmatch(text(value))):
        raise _expected("a message type such as sensor_msgs/msg/LaserScan", value)
    return "/msg/".join(match.groups())


def path(value: Any) -> str:
    name = re.sub(r"\[(\d+)\]", r".\1", text(value))
    if not _PATH.fullmatch(name):
        raise _expected("a field of the message, such as pose.position or results[0].score", value)
    return name


def paths(value: Any) -> tuple[str, ...]:
    return sequence(path, 1, 3)(value if isinstance(value, list | tuple) else [value])


def flag(value: Any) -> bool:
    if not isinstance(value, str | bool) or str(value).lower() not in ("true", "false"):
        raise _expected("true or false", value)
    return str(value).lower() == "true"


def choice(*names: str) -> Kind:
    def convert(value: Any) -> str:
        if not isinstance(value, str) or value.strip().lower() not in names:
            raise _expected(f"one of {', '.join(names)}", value)
        return value.strip().lower()

    convert.names = names  # type: ignore[attr-defined]
    return convert


def sequence(item: Kind, shortest: int, longest: int | None = None) -> Kind:
    def convert(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple) or not shortest <= len(value) <= (longest or shortest):
            raise _expected(f"a list of {shortest}{f' to {longest}' if longest else ''} values", value)
        return tuple(map(item, value))

    return convert


def interval(item: Kind) -> Kind:
    def convert(value: Any) -> tuple[float, float]:
        low, high = sequence(item, 2)(value)
        if high - low < 1e-6:
            raise _expected("the smaller value first", value)
        return low, high

    return convert


def one_or_two(item: Kind) -> Kind:
    return lambda value: sequence(item, 2)(value if isinstance(value, list | tuple) else [value, value])


def polygon(reach: float) -> Kind:
    def convert(value: Any) -> tuple[tuple[float, float], ...]:
        corners = sequence(sequence(number(-reach, reach), 2), 3, limits.POLYGON_CORNERS)(value)
        if abs(sum(x * next_y - y * next_x for (x, y), (next_x, next_y) in pairwise([*corners, corners[0]]))) < 1e-6:
            raise _expected("corners that enclose an area, in order", value)
        return corners

    return convert


def steps(item: Kind) -> Kind:
    """One value for all ranges, or [range, value] pairs."""

    def convert(value: Any) -> tuple[tuple[float, float], ...]:
        if not isinstance(value, list | tuple):
            return ((math.inf, item(value)),)
        pairs = sequence(sequence(lambda entry: entry, 2), 1, 100)(value)
        ranges = [number(0, math.inf)(pair[0]) for pair in pairs]
        if any(near >= far for near, far in pairwise(ranges)):
            raise _expected("[range, value] pairs with growing ranges", value)
        return tuple(zip(ranges, (item(pair[1]) for pair in pairs), strict=True))

    return convert


def probability_steps(value: Any) -> tuple[tuple[float, float], ...]:
    """A sensor may be blind at some ranges, but not at all."""
    return steps(number(0 if isinstance(value, list | tuple) else 1e-3, 1))(value)
