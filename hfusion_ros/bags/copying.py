"""Messages of any bag, made fit for a ROS 2 bag of today."""

from __future__ import annotations

from typing import Any

from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from hfusion_ros.bags.layouts import layout, stored_types
from hfusion_ros.bags.salvage import Topic
from hfusion_ros.bags.types import known_types
from hfusion_ros.messages.common import Fields, Layout, frame_name

_HEADER = "std_msgs/msg/Header"


def types_for(topic: Topic) -> Typestore:
    """Today's, unless those would lose a field. Then the bag's own, with ROS 2's header."""
    stored = stored_types(topic.type_name, topic.definition)
    own = get_typestore(Stores.EMPTY)
    own.register({**stored.fielddefs, _HEADER: known_types().fielddefs[_HEADER]})
    today = layout(known_types(), topic.type_name)
    return known_types() if today and _fits(layout(own, topic.type_name) or [], today) else own


def _fits(old: Layout, new: Layout) -> bool:
    known = {name: (declared, inner) for name, declared, inner in new}
    return all(name in known and known[name][0] == kind and _fits(inner, known[name][1]) for name, kind, inner in old)


def as_fields(message: Any, wanted: Layout) -> Fields:
    """One of rosbags' messages as nested dicts, with those of the `wanted` fields that it has."""
    return {
        name: _as_field(getattr(message, name), name, declared, inner)
        for name, declared, inner in wanted
        if hasattr(message, name)
    }


def _as_field(value: Any, name: str, declared: str, inner: Layout) -> Any:
    if inner:
        return [as_fields(item, inner) for item in value] if isinstance(value, list) else as_fields(value, inner)
    if declared == "octet":  # rosbags reads it with a sign
        return value % 256
    is_frame = declared == "string" and name.endswith("frame_id")
    return frame_name(value) if is_frame else value  # tf2 refuses ROS 1's leading slash
