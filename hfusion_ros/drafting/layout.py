"""Which sensors, maps and frames a recording has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from hfusion_ros.bags.reading import Recording
from hfusion_ros.drafting.cameras import USUAL_POSE, FoundLens, find_lens
from hfusion_ros.drafting.embeddings import find_embeddings
from hfusion_ros.drafting.topics import find_sensors
from hfusion_ros.errors import InputError, Refusal
from hfusion_ros.messages.common import frame_name
from hfusion_ros.messages.scans.reading import AUTOWARE_STAGES, READERS
from hfusion_ros.messages.surroundings import GRID, TF_MESSAGE, read_transforms
from hfusion_ros.pipeline.transforms import TransformBuffer
from hfusion_ros.settings.schema import ros_name

_LOOK = 60.0  # s from the first scan in which tf must show the frames
_NO_LENS = "the bag has no usable CameraInfo for it; add it to a fleet file with its `camera.size` and `fov_deg`"
_VEHICLE = "base_link"  # in Autoware


class Layout:
    """`content` is a fleet file without sensor models. `guesses` has a remark per dotted key.

    If nobody is to check the guesses, a camera whose lens would be one is taken only where there is no other sensor.
    """

    def __init__(self, recording: Recording, is_checked: bool = True) -> None:
        self._topics = {name: topic for name, topic in recording.topics.items() if topic.count}
        self.guesses: dict[tuple[str, ...], str] = {}
        self._sources, self.left_out = find_sensors(recording)
        self._lenses = self._find_lenses(recording, is_checked)
        self._frames = {topic: source.frame for topic, source in self._sources.items()}
        self._frames |= {topic: found.frame for topic, found in self._lenses.items() if not self._frames[topic]}
        if not self._frames:
            reasons = "".join(f" {topic} is left out: {reason}." for topic, reason in self.left_out.items())
            raise InputError(
                f"the bag has no detections.{reasons} Its topics: {recording.describe()}. "
                f"Accepted types: {', '.join(READERS)}, or any by its `fields`"
            )
        self._buffers = self._read_transforms(recording)
        self._grids = [
            name for name, topic in self._topics.items() if topic.type_name == GRID and "/hfusion/" not in name
        ]
        chains = {topic: self._chain(topic) for topic in self._frames}
        self._world = self._world_frame([chain for _, chain in chains.values()])
        self.content: dict[str, Any] = {"world_frame": self._world}
        if any(self._world in chain for _, chain in chains.values()) and (topic := self._map(recording)):
            self.content["map"] = {"topic": topic}
        names = _names(self._frames)
        self.content["sensors"] = {
            names[topic]: self._sensor(names[topic], topic, *chains[topic]) for topic in self._frames
        }
        for topic, embeddings in find_embeddings(recording, self._sources).items():
            self.content["sensors"][names[topic]]["embeddings"] = embeddings

    def _find_lenses(self, recording: Recording, is_checked: bool) -> dict[str, FoundLens]:
        """Boxes can do with a guess at the lens, but depths cannot."""
        lenses = {topic: find_lens(recording, source) for topic, source in self._sources.items() if source.is_camera}
        guessed = [topic for topic, lens in lenses.items() if lens.key == "camera"]
        is_spare = not is_checked and len(guessed) < len(self._sources)
        for topic in (topic for topic in guessed if is_spare or self._sources[topic].is_cloud):
            self.left_out[topic] = _NO_LENS
            del self._sources[topic], lenses[topic]
        return lenses

    def has_clouds(self, name: str) -> bool:
        return self._sources[self.content["sensors"][name]["topic"]].is_cloud

    def _map(self, recording: Recording) -> str | None:
        """The likeliest grid that tf can place."""
        maps = [name for name in self._grids if "costmap" not in name]
        for name in sorted(maps, key=lambda name: (not name.endswith("/map"), len(name))):
            grid = next(recording.messages([name]), None)
            frame = frame_name(grid.content.header.frame_id) if grid and grid.content else ""
            linked = (tf.ancestry(frame)[-1] == tf.ancestry(self._world)[-1] for tf in self._buffers.values())
            if frame in ("", self._world) or any(linked):
                return name
            self.left_out[name] = f"tf does not link {frame!r} to {self._world!r}"
        return None

    def _read_transforms(self, recording: Recording) -> dict[str, TransformBuffer]:
        topics = [name for name, topic in self._topics.items() if topic.type_name == TF_MESSAGE]
        buffers = {name.rpartition("/")[0]: TransformBuffer() for name in topics}
        first_scans: dict[str, float] = {}
        for time, topic, type_name, content in recording.messages([*topics, *self._frames], self._frames):
            if type_name != TF_MESSAGE:
                first_scans.setdefault(topic, time)
                if len(first_scans) == len(self._frames) and time > max(first_scans.values()) + _LOOK:
                    break
            for transform in read_transforms(content) if content and type_name == TF_MESSAGE else ():
                with suppress(Refusal):
                    buffers[topic.rpartition("/")[0]].add(transform, static=True)  # only the tree's shape matters
        return buffers

    def _chain(self, topic: str) -> tuple[str, list[str]]:
        """The tf namespace that knows a sensor's frame, and the frames from there up."""
        frame = self._frames[topic]
        knowing = [namespace for namespace, buffer in self._buffers.items() if frame in buffer.frames]
        namespace = max(knowing, key=lambda name: (topic.startswith(f"{name}/"), len(name)), default=None)
        return (namespace, self._buffers[namespace].ancestry(frame)) if namespace is not None else ("", [frame])

    def _is_a_vehicles(self, topic: str, namespace: str) -> bool:
        """Autoware's tracks are in the world frame, and so do not say from where they were seen."""
        tf = self._buffers.get(namespace)
        return bool(self._sources[topic].type_name in AUTOWARE_STAGES and tf and self._world in tf.ancestry(_VEHICLE))

    def _world_frame(self, chains: list[list[str]]) -> str:
        roots = Counter(chain[-1] for chain in chains if len(chain) > 1)
        for usual in ("map", "world"):
            if any(usual in chain for chain in chains):
                return usual
        return roots.most_common(1)[0][0] if roots else "map"

    def _sensor(self, name: str, topic: str, namespace: str, chain: list[str]) -> dict[str, Any]:
        sensor: dict[str, Any] = {"topic": topic, "type": self._sources[topic].type_name}
        if fields := self._sources[topic].fields:
            sensor["fields"], self.guesses["sensors", name, "fields"] = fields, "by their names"
        if lens := self._lenses.get(topic):
            sensor[lens.key] = lens.value
            self.guesses |= {("sensors", name, lens.key): lens.guess} if lens.guess else {}
        if namespace:
            sensor["tf_namespace"] = namespace
        if chain[0] == self._world and self._is_a_vehicles(topic, namespace):
            sensor["frame"], self.guesses["sensors", name, "frame"] = _VEHICLE, "the vehicle that found them"
        elif self._world not in chain[1:]:
            sensor["pose"] = (
                dict(USUAL_POSE)
                if lens and not self._sources[topic].is_cloud
                else {"position": [0.0, 0.0], "yaw_deg": 0.0}
            )
            self.guesses["sensors", name, "pose"] = (
                "its detections are in the world frame: give its pose, or its `frame` in place of this"
                if chain[0] == self._world
                else f"tf does not link {chain[0]!r} to {self._world!r}: say where it stands"
            )
        robot = topic.rpartition("/")[0]
        costmaps = [grid for grid in self._grids if grid.endswith("local_costmap/costmap")]
        own = [grid for grid in costmaps if f"{robot}/".startswith(grid.removesuffix("local_costmap/costmap"))]
        if own and "pose" not in sensor:
            sensor["obstacle_topic"] = max(own, key=len)
            self.guesses["sensors", name, "obstacle_topic"] = "the costmap in its namespace"
        return sensor


def _names(topics: Iterable[str]) -> dict[str, str]:
    """The first word of each topic where that tells them apart, or else the whole topic."""
    short = {topic: ros_name(topic.split("/")[1]) for topic in topics}
    counts = Counter(short.values())
    return {topic: name if counts[name] == 1 else ros_name(topic) for topic, name in short.items()}
