"""Any other type, by the fields that the fleet file names."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from hfusion_ros.errors import Refusal
from hfusion_ros.messages.scans.objects import Target, field_names, optional, scan_of, stacked, vector, within_limit
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.settings.schema import FieldSettings


def read_named(message: Any, fields: FieldSettings) -> Scan | None:
    """The header is the message's, or else its first object's. With neither, the scan has no stamp and no frame."""
    try:
        objects = within_limit(_required(message, fields.objects)) if fields.objects else [message]
        targets = stacked(_target(one, fields) for one in objects)
    except Refusal:  # a ValueError too, but it has its own text
        raise
    except (TypeError, ValueError, AttributeError) as error:
        advice = f"`fields` names something of the wrong kind ({error}); compare it with the message's definition"
        raise Refusal("bad message", advice) from None
    if header := optional(message, "header") or optional(objects, "0.header"):
        return scan_of(header, targets)
    return Scan(0.0, "", targets) if len(objects) else None


def _target(found: Any, fields: FieldSettings) -> Target:
    label, score, turn, doppler = (
        _value(found, path) for path in (fields.label, fields.score, fields.orientation, fields.doppler)
    )
    if turn is not None:
        turn = vector(turn, "xyzw") if hasattr(turn, "w") else (0.0, 0.0, math.sin(turn / 2), math.cos(turn / 2))
    if not (label is None or isinstance(label, str)):
        label = f"{label:g}"
    point, size, velocity = (_vector(found, paths) for paths in (fields.position, fields.size, fields.velocity))
    score, doppler = (None if value is None else float(value) for value in (score, doppler))
    return Target(point or (math.nan,) * 3, None, label, score, size, turn, velocity, doppler)


def _vector(found: Any, paths: Sequence[str] | None) -> tuple[float, ...] | None:
    values = [_value(found, path) for path in paths or ()]
    if not values or any(value is None for value in values):
        return None
    return vector(values[0] if len(values) == 1 else values)


def _value(found: Any, path: str | None) -> Any:
    """None also if the path leads into a list that is too short."""
    if not path:
        return None
    head, index = next(
        ((path.partition(f".{name}")[0], name) for name in path.split(".") if name.isdigit()), (path, "")
    )
    return None if index and len(_required(found, head)) <= int(index) else _required(found, path)


def _required(found: Any, path: str) -> Any:
    for name in path.split("."):
        if (inner := optional(found, name)) is None:
            names = ", ".join(field_names(found)) or "none"
            raise Refusal("bad message", f"`fields` names {path}, but there is no {name}; there are: {names}")
        found = inner
    return found
