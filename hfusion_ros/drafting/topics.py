"""Which of a recording's topics are sensors, and why the others that could be are not."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from statistics import median
from typing import Any, NamedTuple

from hfusion_ros.bags.reading import UNDEFINED, Recording
from hfusion_ros.bags.types import known_types
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.detections import DETECTION_ARRAY, IMAGE, LASER_SCAN, MARKER_ARRAY, POINT_CLOUD
from hfusion_ros.messages.scans.lookalikes import FOR_DISPLAY, looks_like_a_detectors
from hfusion_ros.messages.scans.objects import field_names, optional
from hfusion_ros.messages.scans.reading import (
    AUTOWARE_STAGES,
    IMAGE_READERS,
    LONE_OBJECTS,
    OAK_TYPES,
    READERS,
    read_scan,
)
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.settings.loading import dump_settings, parse_sensor
from hfusion_ros.settings.schema import SensorSettings

_SHARED_FRAMES = ("map", "world", "odom", "base_link", "base_footprint")
_WORLD_FRAMES = ("map", "world", "odom", "camera_init")
_OF_A_DEVICE = re.compile("(_(depth|color|rgb|stereo|left|right|camera))*(_optical_frame|_frame_optical|_frame|_link)$")
_OF_CAMERAS = (*IMAGE_READERS, DETECTION_ARRAY, *OAK_TYPES)
_LOOK_AT, _ENOUGH = 300, 10  # messages; and those of them with objects
_DENSE = 150  # points
_USUAL_FIELDS = {
    "position": ("position", "pose.position", "pose.pose.position", "center", "centroid", "point", "location", "pos"),
    "label": ("label", "class_name", "class_id", "classification", "category"),
    "score": ("score", "confidence", "probability", "reliability"),
    "size": ("size", "dimensions"),
    "orientation": ("orientation", "pose.orientation", "pose.pose.orientation", "yaw", "heading"),
    "velocity": ("velocity", "twist.linear", "twist.twist.linear"),
}


class Source(NamedTuple):
    topic: str
    type_name: str
    scans: list[Scan]  # its first with objects, or else without
    fields: dict[str, Any]  # as guessed, for a type that has no reader

    @property
    def frame(self) -> str:
        return self.scans[-1].sensor_frame or self.scans[-1].frame

    @property
    def is_camera(self) -> bool:
        return any(scan.content.is_image for scan in self.scans)

    @property
    def is_cloud(self) -> bool:
        return any(scan.content.is_cloud for scan in self.scans)

    @property
    def is_derived(self) -> bool:
        """Whether its kind is often made from another topic's detections."""
        return self.type_name == MARKER_ARRAY or any(scan.tracked for scan in self.scans)

    def may_come_from(self, other: Source) -> bool:
        """Not if it is another robot's, as a namespace of its own shows."""
        robot, others = (source.topic.split("/")[1] if source.topic.count("/") > 1 else "" for source in (self, other))
        shared = self.frame.rpartition("/")[2] in _SHARED_FRAMES
        if self.is_cloud:  # a detector of the user's own knows more than ours, but a flattened cloud less
            return _is_one_device(self, other) and other.type_name not in (LASER_SCAN, MARKER_ARRAY)
        if other.is_cloud:
            return self.type_name == LASER_SCAN and _is_one_device(self, other)
        if self.is_camera:  # a detector may also publish its boxes with ids, or with depth, which is the better
            return self.frame == other.frame != "" and not other.is_derived and other.type_name in _OF_CAMERAS
        if self.type_name == MARKER_ARRAY:
            return self.frame == other.frame or (shared and (robot in ("", others) or "/" not in self.frame))
        if self.type_name in AUTOWARE_STAGES and other.type_name in AUTOWARE_STAGES:
            return AUTOWARE_STAGES[self.type_name] > AUTOWARE_STAGES[other.type_name] and robot in ("", others)
        related = robot in ("", others) if shared else self.frame == other.frame
        return self.is_derived and not other.is_derived and related


def _is_one_device(one: Source, other: Source) -> bool:
    """Robots with a tf tree each may have the same frames, under topics that differ in a number or in a name."""
    (_, first, *rest), (_, others_first, *others_rest) = one.topic.split("/"), other.topic.split("/")
    are_peers = rest == others_rest or re.sub(r"\d", "", first) == re.sub(r"\d", "", others_first)
    is_another_robots = first != others_first and rest and are_peers
    return _OF_A_DEVICE.sub("", one.frame) == _OF_A_DEVICE.sub("", other.frame) and not is_another_robots


def find_sensors(recording: Recording) -> tuple[dict[str, Source], dict[str, str]]:
    """The sensors by topic, and the reason for each topic that is left out."""
    sources, left_out = {}, {}
    for name, topic in sorted(recording.topics.items()):
        known = topic.type_name in READERS and topic.type_name not in LONE_OBJECTS
        if not topic.count or not (known or topic.type_name not in known_types().types):
            continue
        if topic.type_name == IMAGE and "depth" not in name.lower():
            continue
        if known and FOR_DISPLAY.search(name):
            left_out[name] = "by its name, it holds no detections"
        elif known or (not FOR_DISPLAY.search(name) and (fields := _guess_fields(recording, name))):
            try:
                sources[name] = _source(recording, name, {} if known else fields)
            except Refusal as refusal:
                left_out[name] = str(refusal)
    for name in sorted(sources, key=lambda name: _order_of_doubt(sources[name])):
        if reason := _objection(sources[name], [source for other, source in sources.items() if other != name]):
            left_out[name] = reason
            del sources[name]
    for name, topic in sorted(recording.topics.items()):
        if name not in sources and name not in left_out and looks_like_a_detectors(name, topic.type_name):
            left_out[name] = _why_unread(recording, name)
    return sources, left_out


def _why_unread(recording: Recording, name: str) -> str:
    topic = recording.topics[name]
    if not topic.count:
        return "it has no messages"
    if ":" in topic.type_name:
        return f"it is encoded as {topic.type_name.partition(':')[0]}, and only CDR is read"
    if not recording.is_defined(name):
        return UNDEFINED
    how = "its `topic`" if topic.type_name in READERS else "the `fields` that hold their places"
    return f"a {topic.type_name} is not drafted; if it holds detections, add it with {how}"


def _order_of_doubt(source: Source) -> tuple[bool, bool, int]:
    """Of two that may be the same, the first is left out. A driver's own cloud has the shortest name."""
    if source.is_cloud:
        return True, True, -len(source.topic) - 1000 * (source.type_name != IMAGE)
    rank = "track" not in source.topic if source.is_camera else 2 - AUTOWARE_STAGES.get(source.type_name, 0)
    return not source.fields, not source.is_derived, rank


def _source(recording: Recording, topic: str, fields: dict[str, Any]) -> Source:
    sensor: SensorSettings = parse_sensor({"topic": topic, "fields": fields})
    full: list[Scan] = []
    empty: list[Scan] = []
    refusal = None
    for content in first_messages(recording, topic):
        try:
            if scan := read_scan(content, recording.topics[topic].type_name, sensor):
                (empty if scan.content.count == 0 else full).append(scan)
        except Refusal as error:
            refusal = error
        if len(full) == _ENOUGH or (refusal and not full and refusal.reason == "over a limit"):
            break
    if not full and (refusal or not empty):
        raise refusal or Refusal("unreadable", "it cannot be decoded, or shows no objects")
    return Source(topic, recording.topics[topic].type_name, full or empty, fields)


def _objection(source: Source, others: list[Source]) -> str | None:
    if source.fields and others:
        return f"if it holds detections, add it with `{dump_settings({'fields': source.fields}, True).strip()[1:-1]}`"
    if not any(scan.time for scan in source.scans) and any(scan.time for other in others for scan in other.scans):
        return "its stamps are zero, as those of annotations are"
    if source.is_cloud and source.frame.rpartition("/")[2] in _WORLD_FRAMES:
        return "its clouds are in a world frame, as a mapper's are; if they are a sensor's, add it with its `frame`"
    if any(source.may_come_from(other) for other in others):
        return "it may be made from another sensor's detections, which would then count twice"
    sizes = [scan.content.count for scan in source.scans if scan.content.count is not None and not scan.returns]
    if source.type_name == POINT_CLOUD and not source.is_cloud and median(sizes or [0]) > _DENSE:
        return "it has too many points to be a list of targets, and too few to be a 3-D lidar's"
    return None


def _guess_fields(recording: Recording, topic: str) -> dict[str, Any]:
    """Of a list of objects that have a position under one of the usual names."""
    for content in first_messages(recording, topic):
        lists = {name: items for name in field_names(content) if isinstance(items := getattr(content, name), list)}
        for name, items in lists.items():
            if items and (fields := _usual_fields(items[0])):
                return {"objects": name} | fields
        if all(lists.values()):
            break
    return {}


def _usual_fields(found: Any) -> dict[str, Any]:
    fields: dict[str, Any] = {"position": ["x", "y"]} if {"x", "y"} <= set(field_names(found)) else {}
    for key, paths in _USUAL_FIELDS.items():
        scalar = {"label": (str, int), "score": (float, int), "orientation": (float,)}.get(key, ())
        values = ((path, optional(found, path)) for path in paths)
        if path := next((path for path, value in values if hasattr(value, "x") or isinstance(value, scalar)), None):
            fields[key] = path
    return fields if "position" in fields else {}


def first_messages(recording: Recording, topic: str) -> Iterator[Any]:
    messages = recording.messages([topic], direct=recording.clouds_among([topic]))
    return filter(None, (message.content for message in islice(messages, _LOOK_AT)))
