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

from hfusion_ros.bags.definitions import COMMON_TYPES, DETECTOR_TYPES, EARLIER_VERSIONS, FOREIGN_TYPES
from hfusion_ros.messages.cdr.writing import serialiser
from hfusion_ros.messages.common import Fields, Layout

_SPELLING = {"float32": "float", "float64": "double", "bool": "boolean", "byte": "octet", "char": "uint8"}


@cache
def known_types() -> Typestore:
    return _with_own_types(get_typestore(Stores.ROS2_JAZZY), FOREIGN_TYPES | DETECTOR_TYPES)


@cache
def earlier_types(type_name: str) -> Typestore:
    """With one of the `EARLIER_VERSIONS`."""
    return _with_own_types(get_typestore(Stores.ROS2_JAZZY), DETECTOR_TYPES | EARLIER_VERSIONS[type_name])


def types_with(type_name: str) -> Typestore:
    """A store that has this type if `known_types` does, and is quicker to make if the type is a common one."""
    return _common_types() if type_name in _common_types().types else known_types()


@cache
def _common_types() -> Typestore:
    return _with_own_types(get_typestore(Stores.EMPTY), COMMON_TYPES)


def _with_own_types(store: Typestore, others: dict[str, str]) -> Typestore:
    package = Path(__file__).resolve().parents[1]
    installed = package / "definitions"  # a copy of msg/, made by pip and by colcon
    files = (installed if installed.is_dir() else package.parent / "msg").glob("*.msg")
    texts = {f"hfusion_ros/msg/{file.stem}": file.read_text() for file in files}
    texts |= {name: fields.replace(", ", "\n") for name, fields in others.items()}
    store.register(
        {key: value for name, text in texts.items() for key, value in get_types_from_msg(text, name).items()}
    )
    return store


def serialise(type_name: str, fields: Fields) -> bytes:
    return _serialiser(type_name)(fields)


@cache
def _serialiser(type_name: str) -> Callable[[Fields], bytes]:
    return serialiser(declared_layout(types_with(type_name), type_name))


def declared_layout(store: Typestore, type_name: str) -> Layout:
    return [(name, *_declaration(store, *description)) for name, description in store.fielddefs[type_name][1]]


def _declaration(store: Typestore, node: Nodetype, detail: Any) -> tuple[str, Layout]:
    if node == Nodetype.NAME:
        return detail.replace("/msg/", "/"), declared_layout(store, detail)
    if node == Nodetype.BASE:
        name, bound = detail
        return f"{name}<{bound}>" if bound else _SPELLING.get(name, name), []
    (item, inner), length = _declaration(store, *detail[0]), detail[1]
    if node == Nodetype.ARRAY:
        return f"{item}[{length}]", inner
    return f"sequence<{item}, {length}>" if length else f"sequence<{item}>", inner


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
