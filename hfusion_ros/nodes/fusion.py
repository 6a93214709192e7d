"""The fusion node: densities and maps in; tracks, markers and the fused density out."""

from __future__ import annotations

import math

from hfusion_ros.arrays import load_scipy
from hfusion_ros.fusion.choice import DEFAULT_METHOD
from hfusion_ros.messages.inputs import grid_inputs, transform_inputs
from hfusion_ros.names import FUSION_NAME
from hfusion_ros.nodes.base import PipelineNode
from hfusion_ros.nodes.fusion_outputs import FusionOutputs
from hfusion_ros.nodes.peer_link import PeerLink
from hfusion_ros.nodes.process import run_node
from hfusion_ros.nodes.sensor_links import SensorLinks
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre
from hfusion_ros.pipeline.status import Status, fusion_statuses
from hfusion_ros.settings.schema import SensorSettings, Settings


class FusionNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__(FUSION_NAME)
        self._centre = FusionCentre(self.settings, self.surroundings)
        self._has_transforms, self._wake_at = False, math.inf
        self._outputs = FusionOutputs(self, self._centre)
        self._sensors = SensorLinks(self, self._centre)
        self._prepare()
        self._peers = PeerLink(self)
        self.listen(grid_inputs(self.settings, self.settings.sensors, self.surroundings))

    def work(self, now: float) -> bool:
        # The fleet's tf stays off the network unless a grid is in a frame of its own.
        if not self._has_transforms and self.surroundings.needs_transforms:
            self._has_transforms = True
            self.listen(transform_inputs(self.settings.sensors.values() or [SensorSettings()], self.surroundings))
        output = self._centre.step(now)
        self._wake_at = self._centre.next_check()
        self._peers.work(output, self._outputs.publish)
        return output is not None

    def idle(self) -> None:
        self._peers.idle()

    def look_around(self, thoroughly: bool) -> None:
        self._peers.look_around(thoroughly)
        if self._sensors.refresh(thoroughly):
            self._prepare()

    def reconfigure(self, settings: Settings) -> None:
        self._centre.reconfigure(settings)
        self._peers.teamwork.settings = settings

    def wake_at(self) -> float:
        return self._wake_at

    def longest_nap(self) -> float:
        return min(super().longest_nap(), self._peers.longest_nap())

    def statuses(self) -> list[Status]:
        own, *others = fusion_statuses(self._centre)
        own.figures.update(self._sensors.figures())
        return [own, *others, *self._peers.statuses()]

    def _prepare(self) -> None:
        """For the sensors that there are now."""
        self._outputs.refresh()
        if self.settings.method != DEFAULT_METHOD:
            load_scipy()


def main() -> int:
    return run_node("fusion", lambda stop: FusionNode().serve(stop))
