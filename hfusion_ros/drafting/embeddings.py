"""Which images of a recording are the embeddings of a detector's objects."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

from hfusion_ros.bags.reading import Recording
from hfusion_ros.drafting.topics import Source, first_messages
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.common import frame_name
from hfusion_ros.messages.detections import IMAGE
from hfusion_ros.messages.scans.recognition import read_embeddings

_MOST_MISFITS = 3  # messages, after which an image topic is not read further


def find_embeddings(recording: Recording, sources: Mapping[str, Source]) -> dict[str, str]:
    """By the topic of their detections. They have its headers, and one row for each of its objects."""
    lists = {topic: _headers(source) for topic, source in sources.items()}
    found: dict[str, str] = {}
    for name, image in sorted(recording.topics.items()) if any(lists.values()) else ():
        if image.type_name == IMAGE and name not in sources:
            own = _shapes(recording, name)
            fitting = [topic for topic, headers in lists.items() if 2 * len(headers & own) > len(headers)]
            for topic in sorted(fitting, key=lambda topic: -len(set(topic.split("/")) & set(name.split("/"))))[:1]:
                found.setdefault(topic, name)
    return found


def _headers(source: Source) -> set[tuple[float, str, int]]:
    return {
        (scan.time, scan.frame, count + len(scan.omitted)) for scan in source.scans if (count := scan.content.count)
    }


def _shapes(recording: Recording, topic: str) -> set[tuple[float, str, int]]:
    shapes = set[tuple[float, str, int]]()
    for count, message in enumerate(first_messages(recording, topic), 1):
        with suppress(Refusal):
            stamp, rows = read_embeddings(message)
            shapes.add((stamp, frame_name(message.header.frame_id), len(rows)))
        if count >= len(shapes) + _MOST_MISFITS:
            break
    return shapes
