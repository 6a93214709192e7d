"""The fusion node's subscriptions to the filters, which come and go."""

from __future__ import annotations

from hfusion_ros.messages.inputs import density_topic
from hfusion_ros.messages.senders import Senders
from hfusion_ros.nodes.base import PipelineNode
from hfusion_ros.nodes.subscription import Subscription
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre


class SensorLinks:
    def __init__(self, node: PipelineNode, centre: FusionCentre) -> None:
        self._node, self._centre, self._senders = node, centre, Senders(centre)
        self._links: dict[str, list[Subscription]] = {}
        self._taken = set(centre.taken)
        node.listen([self._senders.announcements])
        self.refresh(thoroughly=False)

    def refresh(self, thoroughly: bool) -> bool:
        """Returns whether the sensors have changed."""
        if thoroughly:
            self._senders.note_topics(self._published())
        wanted = self._senders.wanted()
        for key in self._links.keys() - wanted:
            self._node.stop_listening(self._links.pop(key))
        for key in sorted(wanted - self._links.keys()):
            self._links[key] = self._node.listen(self._senders.inputs(key))

        before, self._taken = self._taken, set(self._centre.taken)
        for name in sorted(before ^ self._taken):
            self._node.get_logger().info(f"sensor {name} has {'left' if name in before else 'joined'}")
        return before != self._taken

    def figures(self) -> dict[str, float]:
        return {"sensors left out": len(self._senders.left_out)} if self._senders.left_out else {}

    def _published(self) -> list[str]:
        """The ROS names of the sensors whose densities have a publisher."""
        node, namespace = self._node, self._node.get_namespace().rstrip("/")
        keys = ((topic, topic.split("/")[-2]) for topic, _ in node.get_topic_names_and_types())
        return [
            key for topic, key in keys if topic == f"{namespace}/{density_topic(key)}" and node.count_publishers(topic)
        ]
