"""The fusion node: densities and maps in; tracks, markers and the fused density out."""

from __future__ import annotations

import math

from hfusion_ros.arrays import load_scipy
from hfusion_ros.fusion.choice import DEFAULT_METHOD
from hfusion_ros.fusion.pose_graph import DENSE
from hfusion_ros.messages.detections import DETECTION_ARRAY
from hfusion_ros.messages.inputs import grid_inputs, transform_inputs
from hfusion_ros.messages.outputs import publications
from hfusion_ros.messages.senders import Senders
from hfusion_ros.nodes.base import PipelineNode, unused_ids
from hfusion_ros.nodes.conversion import to_message
from hfusion_ros.nodes.map_relay import MapRelay
from hfusion_ros.nodes.process import run_node
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre
from hfusion_ros.pipeline.status import Status, fusion_statuses


class FusionNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__("hfusion_fusion")
        if self.settings.method != DEFAULT_METHOD or len(self.settings.sensors) > DENSE:
            load_scipy()
        self._centre = FusionCentre(self.settings, self.surroundings, unused_ids())
        self._has_transforms, self._wake_at = False, math.inf
        self._map_relay = MapRelay(self, self.settings, self.surroundings)
        self._publications = []
        for publication in publications(self._centre):
            try:
                self._publications.append((publication, self.advertise(publication.topic, publication.type_name)))
            except ImportError:
                if publication.type_name != DETECTION_ARRAY:  # vision_msgs is optional
                    raise
        self.listen(entry for key in Senders(self._centre).wanted() for entry in Senders(self._centre).inputs(key))
        self.listen(grid_inputs(self.settings, self.settings.sensors, self.surroundings))

    def work(self, now: float) -> bool:
        # The fleet's tf stays off the network unless a grid is in a frame of its own.
        if not self._has_transforms and self.surroundings.needs_transforms:
            self._has_transforms = True
            self.listen(transform_inputs(self.settings.sensors.values(), self.surroundings))
        output = self._centre.step(now)
        self._wake_at = now if output else self._centre.next_check()
        if output:
            self._map_relay.refresh(output.time)
            for publication, publisher in self._publications:
                if publication.is_due(output) and publisher.get_subscription_count():
                    publisher.publish(to_message(publication.type_name, publication.build(output)))
        return output is not None

    def wake_at(self) -> float:
        return self._wake_at

    def statuses(self) -> list[Status]:
        return fusion_statuses(self._centre)


def main() -> int:
    return run_node("fusion", lambda stop: FusionNode().serve(stop))
