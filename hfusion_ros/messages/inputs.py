"""Which topics feed the pipeline, and what is done with each message. Nodes and replay share this."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hfusion_ros.errors import InputError, Refusal
from hfusion_ros.health import Health
from hfusion_ros.messages.detections import CAMERA_INFO, IMAGE
from hfusion_ros.messages.scans.images import camera_info
from hfusion_ros.messages.scans.reading import READERS, read_scan
from hfusion_ros.messages.scans.recognition import read_embeddings
from hfusion_ros.messages.surroundings import (
    GRID,
    GRID_UPDATE,
    TF_MESSAGE,
    read_grid,
    read_grid_update,
    read_transforms,
)
from hfusion_ros.pipeline.local.embeddings import BAD_EMBEDDINGS
from hfusion_ros.pipeline.local.local_tracker import LocalTracker
from hfusion_ros.pipeline.local.optics import Optics
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.schema import SensorSettings, Settings, ros_name

SENSORS_TOPIC = "hfusion/sensors"
_TF_DEPTH = 2000  # messages of a whole fleet, between two scans


@dataclass(frozen=True, eq=False)
class Input:
    topic: str
    types: Collection[str]  # empty for any
    health: Health
    handle: Callable[[Any, str, float], None]  # the message, its type and the time
    lasting: bool = False  # a message holds until it is replaced, so none may be missed
    setting: str | None = None  # the key that asks for it, if it must exist
    depth: int = 100  # messages that may wait in the middleware
    counted: bool = True  # as received; not if it only goes with another
    likely_type: str = ""  # of several
    type_setting: str | None = None  # the key that can give its type
    direct: bool = False  # `handle` also takes what `read_directly` makes of a message's bytes
    wakes: bool = True  # a node; or else its messages wait until something else does
    on_refusal: Callable[[Refusal, float], None] | None = None  # with the time; or else `health` counts it
    needed: Callable[[], Collection[str] | None] | None = None  # words, without any of which a node skips a message

    @property
    def expected_type(self) -> str:
        """Empty if only its publisher can tell."""
        return next(iter(self.types)) if len(self.types) == 1 else self.likely_type

    @property
    def remedy(self) -> str:
        """For a topic of another type."""
        if self.type_setting and self.expected_type:
            return f"correct `{self.type_setting}`, which says {self.expected_type}"
        naming = ", or name its `fields`" if self.types is READERS else ""
        return f"use one of {', '.join(self.types)}{naming}" if self.types else "give the topic one type"

    def accepts(self, type_name: str) -> bool:
        return not self.types or type_name in self.types

    def deliver(self, message: Any, type_name: str, now: float) -> None:
        """None stands for a message that could not be decoded."""
        self.health.received += self.counted
        try:
            if message is None:
                advice = "check that all its publishers have that type, in the same version"
                raise Refusal("unreadable", f"a message on {self.topic} could not be decoded as {type_name}; {advice}")
            self.handle(message, type_name, now)
        except Refusal as refusal:
            if self.on_refusal:
                self.on_refusal(refusal, now)
            else:
                self.health.refused(refusal)


def density_topic(sensor: str) -> str:
    return f"{SENSORS_TOPIC}/{ros_name(sensor)}/density"


def supplement_topic(sensor: str) -> str:
    return f"{SENSORS_TOPIC}/{ros_name(sensor)}/supplement"


def columns_topic(sensor: str) -> str:
    return f"{SENSORS_TOPIC}/{ros_name(sensor)}/columns"


def scan_input(tracker: LocalTracker) -> Input:
    def handle(message: Any, type_name: str, now: float) -> None:
        tracker.receive(read_scan(message, type_name, tracker.sensor), now)

    sensor, key = tracker.sensor, f"sensors.{tracker.name}"
    types = () if sensor.fields.position else READERS
    entry = Input(
        sensor.topic,
        types,
        tracker.health,
        handle,
        setting=f"{key}.topic",
        type_setting=f"{key}.type",
        direct=bool(types),
    )
    if sensor.type and not entry.accepts(sensor.type):
        raise InputError(f"{key}.type: {sensor.type} cannot be read; {entry.remedy}")
    return replace(entry, types=(sensor.type,)) if sensor.type else entry


def embedding_inputs(tracker: LocalTracker) -> list[Input]:
    """A sensor works without them, so the topic need not exist."""

    def handle(message: Any, _: str, now: float) -> None:
        tracker.scans.add_embeddings(*read_embeddings(message), now)

    def refuse(refusal: Refusal, _: float) -> None:
        tracker.health.note(BAD_EMBEDDINGS, str(refusal))

    topic = tracker.sensor.embeddings
    return [Input(topic, (IMAGE,), tracker.health, handle, counted=False, on_refusal=refuse)] if topic else []


def lens_inputs(optics: Optics) -> list[Input]:
    """For a sensor whose type is among the IMAGE_READERS. A scan that finds no lens says why."""

    def handle(topic: str, message: Any, _: str, __: float) -> None:
        try:
            optics.add(topic, camera_info(message))
        except InputError as error:
            optics.refuse(topic, str(error))

    def entry(topic: str) -> Input:
        made = Input(topic, (CAMERA_INFO,), Health(), partial(handle, topic), lasting=True, depth=1, wakes=False)
        return replace(made, on_refusal=lambda *_: optics.refuse(topic, "it cannot be decoded"))

    return list(map(entry, optics.topics))


def transform_inputs(
    sensors: Iterable[SensorSettings], surroundings: Surroundings, sparing: bool = False
) -> list[Input]:
    """With `sparing`, the moves of frames that no lookup has needed are skipped: on /tf, those of other robots."""

    def handle(namespace: str | None, static: bool, message: Any, _: str, __: float) -> None:
        surroundings.add_transforms(namespace, read_transforms(message), static)

    def entry(namespace: str | None, leaf: str, static: bool) -> Input:
        topic, take = f"{namespace or ''}/{leaf}", partial(handle, namespace, static)
        made = Input(topic, (TF_MESSAGE,), surroundings.health, take, static, depth=_TF_DEPTH, direct=True, wakes=False)
        return (
            replace(made, needed=lambda: surroundings.transforms(namespace).needed) if sparing and not static else made
        )

    return [
        entry(namespace, leaf, static)
        for namespace in dict.fromkeys(sensor.tf_namespace for sensor in sensors)
        for leaf, static in (("tf", False), ("tf_static", True))
    ]


def grid_inputs(settings: Settings, names: Iterable[str], surroundings: Surroundings) -> list[Input]:
    def replace_grid(topic: str, message: Any, _: str, now: float) -> None:
        surroundings.set_grid(topic, read_grid(message), now)

    def update_grid(topic: str, message: Any, _: str, now: float) -> None:
        surroundings.update_grid(topic, read_grid_update(message), now)

    keys = {settings.sensors[name].obstacle_topic: f"sensors.{name}.obstacle_topic" for name in names}
    inputs = []
    for topic, key in (keys | {settings.map.topic: "map.topic"}).items():
        if topic:
            whole = Input(topic, (GRID,), surroundings.health, partial(replace_grid, topic), True, key, 1)
            inputs.append(replace(whole, on_refusal=partial(surroundings.refuse_grid, topic)))
            inputs.append(
                Input(f"{topic}_updates", (GRID_UPDATE,), surroundings.health, partial(update_grid, topic), True)
            )
    return inputs
