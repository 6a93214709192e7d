"""The maps, tf and scans of a recording, as they go into a bag that is to stand alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from hfusion_ros import limits
from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.copying import as_fields, types_for
from hfusion_ros.bags.layouts import layout
from hfusion_ros.bags.reading import Recording, Span, absolute
from hfusion_ros.messages.common import Fields
from hfusion_ros.messages.detections import IMAGE, LIVOX_CLOUDS, POINT_CLOUD
from hfusion_ros.messages.display.view_frame import TF_TOPIC, view_frame
from hfusion_ros.messages.surroundings import GRID, GRID_UPDATE, TF_MESSAGE, is_latched
from hfusion_ros.replay.fixed_frames import FixedFrames
from hfusion_ros.replay.fleet import Fleet

_STATIC_TOPIC = "/tf_static"


class InputCopy:
    """Its messages hold fields. It reads the recording for itself, so that a replay without it pays nothing."""

    def __init__(self, fleet: Fleet, recording: Recording, span: Span) -> None:
        self._recording, self._span, self._view_frame = recording, span, view_frame(fleet.settings)
        topics = {name: topic for name, topic in recording.topics.items() if _is_wanted(name, topic.type_name, fleet)}
        self.types = {name: types_for(topic) for name, topic in topics.items()}
        self.latched = {name for name, topic in topics.items() if topic.latched}
        sensors = fleet.settings.sensors
        self._fixed = {absolute(sensor.topic): name for name, sensor in sensors.items() if sensor.pose.position}
        self._frames = FixedFrames(fleet.settings, fleet.surroundings)

    def messages(self) -> Iterator[Message]:
        return _with_whole_statics(self._placed(_from(self._span[0], self._without_view(self._read()))))

    def _read(self) -> Iterator[Message]:
        topics = self._recording.topics
        layouts = {name: layout(store, topics[name].type_name) for name, store in self.types.items()}
        for message in self._recording.messages(self.types, span=self._span):
            if message.content is not None and not _is_raw_cloud(message) and (wanted := layouts[message.topic]):
                yield message._replace(content=as_fields(message.content, wanted))

    def _without_view(self, messages: Iterable[Message]) -> Iterator[Message]:
        """A fleet that was watched while it was recorded has left its own, which would fight with the new one."""
        for message in messages:
            if message.topic == TF_TOPIC:
                links = [link for link in message.content["transforms"] if link["child_frame_id"] != self._view_frame]
                message.content["transforms"] = links
            yield message

    def _placed(self, messages: Iterable[Message]) -> Iterator[Message]:
        for message in messages:
            if message.topic in self._fixed and (header := message.content.get("header")):
                sensor = self._fixed[message.topic]
                header["frame_id"], link = self._frames.place(message.time, sensor, header["frame_id"])
                if link:
                    yield Message(message.time, _STATIC_TOPIC, TF_MESSAGE, {"transforms": [link]})
            yield message


def _is_wanted(topic: str, type_name: str, fleet: Fleet) -> bool:
    if topic in (TF_TOPIC, _STATIC_TOPIC):
        return type_name == TF_MESSAGE
    is_raw = type_name in (IMAGE, *LIVOX_CLOUDS)
    return not is_raw and any(entry.accepts(type_name) for entry in fleet.inputs.get(topic, ()))


def _is_raw_cloud(message: Message) -> bool:
    """Those would make the bag as large as the recording. The markers have them thinned."""
    cloud = message.content
    return message.type_name == POINT_CLOUD and cloud.width * cloud.height > limits.DETECTIONS_PER_SCAN


def _from(start: float, messages: Iterator[Message]) -> Iterator[Message]:
    """What still holds of the earlier ones comes at the start: each frame's last link, and the last grids."""
    links: dict[str, dict[str, Fields]] = defaultdict(dict)
    grids: dict[str, list[Message]] = {}
    for message in messages:
        if message.time >= start:
            messages = chain([message], messages)
            break
        if message.type_name == TF_MESSAGE:
            links[message.topic] |= _by_child(message)
        elif message.type_name == GRID:
            grids[message.topic] = [message]
        elif message.type_name == GRID_UPDATE:
            grids.get(message.topic.removesuffix("_updates"), []).append(message)
    for topic, last in links.items():
        yield Message(start, topic, TF_MESSAGE, {"transforms": list(last.values())})
    yield from (message._replace(time=start) for message in chain(*grids.values()))
    yield from messages


def _with_whole_statics(messages: Iterable[Message]) -> Iterator[Message]:
    """A player has one publisher where the fleet had many, and latches only its last message. So each has all."""
    links: dict[str, dict[str, Fields]] = defaultdict(dict)
    for message in messages:
        if message.type_name == TF_MESSAGE and is_latched(message.topic, TF_MESSAGE):
            links[message.topic] |= _by_child(message)
            message.content["transforms"] = list(links[message.topic].values())
        yield message


def _by_child(message: Message) -> dict[str, Fields]:
    return {link["child_frame_id"]: link for link in message.content["transforms"]}
