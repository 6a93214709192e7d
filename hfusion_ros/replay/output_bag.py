"""The bag that a replay leaves: what the live nodes would have published."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hfusion_ros.bags.reading import Recording, Span, absolute
from hfusion_ros.bags.writing import write_bag
from hfusion_ros.messages.outputs import Publications
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.local.local_tracker import Filtered
from hfusion_ros.replay.fleet import Fleet


@contextmanager
def output_bag(
    path: Path, fleet: Fleet, recording: Recording, span: Span, markers: bool
) -> Iterator[Callable[[Filtered | Output], None]]:
    """Gives the function that takes each of the fleet's results."""
    if markers:
        from hfusion_ros.replay.display_bag import display_bag  # a plain replay need not import all that

        with display_bag(path, fleet, recording, span) as record_all:
            yield record_all
        return
    recorded = [entry for entry in Publications(fleet.centre) if not entry.for_display]
    with write_bag(path) as write:

        def record(result: Filtered | Output) -> None:
            if isinstance(result, Output):
                for entry in recorded:
                    if entry.is_due(result):
                        write(result.time, absolute(entry.topic), entry.type_name, entry.content(result))

        yield record
