"""Message types for rosbags: the standard ones, ours, and those that older bags do not define."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from hfusion_ros.bags.definitions import DETECTOR_TYPES, FOREIGN_TYPES
from hfusion_ros.messages.common import Fields


@cache
def known_types() -> Typestore:
    package = Path(__file__).resolve().parents[1]
    installed = package / "definitions"  # a copy of msg/, made by pip and by colcon
    files = (installed if installed.is_dir() else package.parent / "msg").glob("*.msg")
    texts = {f"hfusion_ros/msg/{file.stem}": file.read_text() for file in files}
    texts |= {name: fields.replace(", ", "\n") for name, fields in (FOREIGN_TYPES | DETECTOR_TYPES).items()}
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(
        {key: value for name, text in texts.items() for key, value in get_types_from_msg(text, name).items()}
    )
    return store


def serialise(type_name: str, fields: Fields) -> bytes:
    return bytes(known_types().serialize_cdr(builder(type_name)(fields), type_name))


@cache
def builder(type_name: str) -> Callable[[Fields], Any]:
    """A function that turns fields into a rosbags message."""
    kind, plan = known_types().types[type_name], []
    for name, description in known_types().fielddefs[type_name][1]:
        convert, empty = _converter(*description)
        plan.append((name, convert, convert(empty) if convert else empty))
    zeros = {name: empty for name, _, empty in plan}
    converters = [(name, convert) for name, convert, _ in plan if convert]

    def build(fields: Fields) -> Any:
        values = zeros | fields
        for name, convert in converters:
            if name in fields:
                values[name] = convert(fields[name])
        return kind(**values)

    return build


def _converter(node: Nodetype, detail: Any) -> tuple[Callable[[Any], Any] | None, Any]:
    """How to convert one field, and the value that stands for it when it is left out."""
    if node == Nodetype.BASE:
        return None, "" if detail[0] == "string" else 0
    if node == Nodetype.NAME:
        return builder(detail), {}
    (item_node, item), length = detail
    if item_node == Nodetype.NAME:
        build = builder(item)
        return lambda items: [build(entry) for entry in items], [{}] * (length if node == Nodetype.ARRAY else 0)
    if item[0] == "string":
        return list, []
    dtype = {"byte": "uint8", "char": "uint8"}.get(item[0], item[0])
    return lambda values: np.asarray(values, dtype).ravel(), [0] * (length if node == Nodetype.ARRAY else 0)
