"""Two sensors have their own noise. If their detections are the same to the last digit, they are one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.neighbours import pairs_within
from hfusion_ros.pipeline.centre.audit.alarms import Alarm
from hfusion_ros.pipeline.centre.audit.detections import ReportedScan
from hfusion_ros.pipeline.roughness import have_noise
from hfusion_ros.sensing.view import as_points

_SAME = 1e-4  # m
_SCANS = 3  # of each sensor, since a copy may come a little later
_SHARED = 0.3  # of the detections in those


class Copies:
    def __init__(self) -> None:
        self.originals: dict[str, str] = {}  # of each copy, which is the later of the two in the fleet's order

    def review(self, scans: Mapping[str, Sequence[ReportedScan]]) -> list[Alarm]:
        """`scans` are the last few of each sensor. While one finds nothing, it stays what it was taken for."""
        recent = {name: _places(list(own)[-_SCANS:]) for name, own in scans.items()}
        silent = {name for name, places in recent.items() if not len(places)}
        known, self.originals = self.originals, {}
        for name, original in _alike(recent):
            if name in known or _has_noise(scans[name]):
                self.originals.setdefault(name, original)
        self.originals |= {name: known[name] for name in silent & known.keys() if known[name] in scans}
        return [
            Alarm(
                name,
                "same data",
                f"{name} and {original} send the same data, so {name} has no vote; give each its own `topic`, or take "
                "one out of the fleet",
            )
            for name, original in self.originals.items()
        ]


def _places(scans: Sequence[ReportedScan]) -> Array:
    return np.concatenate([scan.detections.places for scan in scans])


def _alike(recent: Mapping[str, Array]) -> list[tuple[str, str]]:
    """Pairs of a later sensor and an earlier one."""
    if len(recent) < 2:
        return []
    names, counts = list(recent), [len(places) for places in recent.values()]
    places, owners = np.concatenate(list(recent.values())), np.repeat(np.arange(len(names)), counts)
    later, earlier = (owners[rows] for rows in pairs_within(_SAME, places, places))
    codes, shared = np.unique((later * len(names) + earlier)[later > earlier], return_counts=True)
    pairs = zip(*np.divmod(codes, len(names)), shared, strict=True)
    return [(names[one], names[other]) for one, other, count in pairs if count > max(_SHARED * counts[one], 1)]


def _has_noise(scans: Sequence[ReportedScan]) -> bool:
    return have_noise([as_points(scan.detections.places) for scan in scans if len(scan.detections.places)])
