"""Which topics a user would take for a detector's, by their names and types alone."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from hfusion_ros.messages.detections import IMAGE, MARKER_ARRAY
from hfusion_ros.messages.scans.reading import LONE_OBJECTS, READERS
from hfusion_ros.text_files import one_line

# What localisers, mappers, planners and Nav2's costmaps publish for display.
FOR_DISPLAY = re.compile(
    "particle|/hfusion/|waypoint|costmap/|/teb_|/octomap_|/(clearing_endpoints|voxel_(grid|marked_cloud|unknown_cloud)|"
    r"cost_cloud|expansions|\w*trajectories|\w+_footprints|collision_points_marker|triggering_points|route_graph|"
    r"graph_visualization|(trajectory_node|landmark_poses|constraint)_list|scan_matched_points2|frontiers|"
    r"\w+_cells_vis_array|cloud_(map|obstacles|ground))$"
)
_OF_OBJECTS = re.compile(r"Detect|Object|Obstacle|Target|Track(?!ed(Features|Points)|ing)|Person|People|BoundingBox")
_MOSTLY_OTHER = {IMAGE, MARKER_ARRAY, *LONE_OBJECTS}


def looks_like_a_detectors(topic: str, type_name: str) -> bool:
    is_usual = type_name in READERS and type_name not in _MOSTLY_OTHER
    return bool(is_usual or _OF_OBJECTS.search(type_name.rpartition("/")[2])) and not FOR_DISPLAY.search(topic)


def not_used(reasons: Mapping[str, str]) -> Iterator[str]:
    """A sentence for the topics that share a reason. Nobody expects a display to be used."""
    topics: dict[str, list[str]] = {}
    for topic, reason in sorted(reasons.items()):
        if not FOR_DISPLAY.search(topic):
            topics.setdefault(reason, []).append(topic)
    for reason, own in topics.items():
        yield one_line(f"{', '.join(own)} {'is' if len(own) == 1 else 'are'} not used: {reason}.")
