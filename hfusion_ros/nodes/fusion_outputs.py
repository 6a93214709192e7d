"""The fusion node's publishers."""

from __future__ import annotations

from typing import Any

from hfusion_ros.messages.detections import DETECTION_ARRAY
from hfusion_ros.messages.display.view_frame import TF_TOPIC, ViewFrame
from hfusion_ros.messages.forecasts import PREDICTED_OBJECTS
from hfusion_ros.messages.outputs import TRACK_MARKERS_TOPIC, Publication, Publications, output_topic
from hfusion_ros.messages.surroundings import TF_MESSAGE
from hfusion_ros.nodes.base import PipelineNode
from hfusion_ros.nodes.conversion import is_installed, to_bytes
from hfusion_ros.nodes.map_relay import MapRelay
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre, Output

_OPTIONAL = DETECTION_ARRAY, PREDICTED_OBJECTS


class FusionOutputs:
    def __init__(self, node: PipelineNode, centre: FusionCentre) -> None:
        self._node, self._publications = node, Publications(centre)
        self._map_relay = MapRelay(node, node.settings, node.surroundings)
        self._publishers: dict[str, tuple[Publication, Any]] = {}
        self._view = ViewFrame(node.settings, node.get_namespace())
        self._tf: Any = None
        self._markers_topic = output_topic(node.settings, TRACK_MARKERS_TOPIC)

    def refresh(self) -> None:
        """Some topics come and go with the sensors."""
        old, self._publishers = self._publishers, {}
        for entry in self._publications:
            if entry.type_name not in _OPTIONAL or is_installed(entry.type_name):
                _, publisher = old.pop(entry.topic, (None, None))
                self._publishers[entry.topic] = entry, publisher or self._node.advertise(entry.topic, entry.type_name)
        for _, publisher in old.values():
            self._node.destroy_publisher(publisher)

    def publish(self, output: Output) -> None:
        for publication, publisher in self._publishers.values():
            if publication.is_due(output) and publisher.get_subscription_count():
                publisher.publish(to_bytes(publication.type_name, publication.content(output)))
                if publication.topic == self._markers_topic:
                    self._publish_view(output)
        self._map_relay.refresh(output.time)

    def _publish_view(self, output: Output) -> None:
        """The node keeps off tf until somebody looks at the tracks."""
        self._tf = self._tf or self._node.advertise(TF_TOPIC, TF_MESSAGE)
        self._tf.publish(to_bytes(TF_MESSAGE, self._view.fields(output)))
