"""The definition by which a bag stored a type, which need not be today's."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from hfusion_ros.bags.types import known_types

Layout = list[tuple[str, str, "Layout"]]
"""For each field: its name, its type as rclpy spells it, and the layout of that if it is a message."""

_SPELLING = {"float32": "float", "float64": "double", "bool": "boolean", "byte": "octet", "char": "uint8"}


@lru_cache(maxsize=256)
def stored_types(type_name: str, definition: str) -> Typestore:
    """Even standard types change between distributions, so a bag's own definition comes first if it is whole."""
    if not definition:
        return known_types()
    store = get_typestore(Stores.EMPTY)
    try:
        for text in re.split(r"=+\nIDL: .*\n", definition)[1:]:
            store.register(get_types_from_idl(re.sub(r"(?m)^#include.*", "", text)))  # rosbags cannot parse those
        store.register({} if type_name in store.types else get_types_from_msg(definition, type_name))
    except TypesysError:
        return known_types()
    return store if layout(store, type_name) else known_types()


def layout(store: Typestore, type_name: str) -> Layout | None:
    """None if the store lacks the type, or one inside it."""
    try:
        return _fields(store, type_name)
    except (KeyError, RecursionError):
        return None


def _fields(store: Typestore, type_name: str) -> Layout:
    return [(name, *_declaration(store, *description)) for name, description in store.fielddefs[type_name][1]]


def _declaration(store: Typestore, node: Nodetype, detail: Any) -> tuple[str, Layout]:
    if node == Nodetype.NAME:
        return detail.replace("/msg/", "/"), _fields(store, detail)
    if node == Nodetype.BASE:
        name, bound = detail
        return f"{name}<{bound}>" if bound else _SPELLING.get(name, name), []
    (item, inner), length = _declaration(store, *detail[0]), detail[1]
    if node == Nodetype.ARRAY:
        return f"{item}[{length}]", inner
    return f"sequence<{item}, {length}>" if length else f"sequence<{item}>", inner
