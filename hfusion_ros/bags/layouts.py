"""The definition by which a bag stored a type, which need not be today's."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from hfusion_ros.bags.types import declared_layout, earlier_types, known_types, types_with
from hfusion_ros.messages.common import Layout


@lru_cache(maxsize=256)
def stored_types(type_name: str, definition: str) -> Typestore:
    """Even standard types change between distributions, so a bag's own definition comes first if it is whole."""
    if not definition:
        return types_with(type_name)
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
        return declared_layout(store, type_name)
    except (KeyError, RecursionError):
        return None


def definition_by_trial(type_name: str, messages: Iterable[bytes]) -> str:
    """Of one of the `EARLIER_VERSIONS`, or empty for today's. The first message that fits only one of them decides."""
    earlier = earlier_types(type_name)
    for data in messages:
        if (was := _fits(earlier, type_name, data)) != _fits(known_types(), type_name, data):
            return earlier.generate_msgdef(type_name, ros_version=2)[0] if was else ""
    return ""


def _fits(store: Typestore, type_name: str, data: bytes) -> bool:
    try:
        store.deserialize_cdr(data, type_name)
    except Exception:  # rosbags' generated parsers raise whatever the bytes lead them to
        return False
    return True


def is_standard(type_name: str, definition: str) -> bool:
    """Whether a known type was stored in the layout that it has today."""
    return layout(stored_types(type_name, definition), type_name) == layout(types_with(type_name), type_name)
