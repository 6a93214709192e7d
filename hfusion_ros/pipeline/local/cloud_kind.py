"""A PointCloud2 holds a list of targets or a raw cloud, by its length. But a sensor is one or the other throughout."""

from __future__ import annotations

from hfusion_ros import limits
from hfusion_ros.detection.cloud.data import Cloud
from hfusion_ros.detection.targets import Targets
from hfusion_ros.pipeline.inputs import Scan

_SETTLED, _MOST_LISTS = 3, 10  # more clouds than lists, after which it is raw for good; and lists that count against it


class CloudKind:
    def __init__(self) -> None:
        self._lead = 0  # of clouds over lists

    def alike(self, scan: Scan) -> Scan:
        """A lidar that is covered sends few points. A radar that floods is refused."""
        content = scan.content
        if self._lead >= _SETTLED:
            return scan._replace(content=Cloud.at_once(content.points)) if isinstance(content, Targets) else scan
        if isinstance(content, Targets) and content.count:
            self._lead = max(self._lead - 1, -_MOST_LISTS)
        elif isinstance(content, Cloud):
            self._lead += 1
            if self._lead < 0:
                limits.refuse_above(len(content.points), limits.DETECTIONS_PER_SCAN, "points in a list of targets")
        return scan
