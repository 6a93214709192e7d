"""Which lens a sensor has: by the fleet file, or by a CameraInfo."""

from __future__ import annotations

import re

from hfusion_ros.pipeline.inputs import CameraInfo
from hfusion_ros.pipeline.transforms import Missing
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.settings.schema import SensorSettings

NO_LENS = "no camera info"


def beside(topic: str) -> list[str]:
    """Where the CameraInfo of a topic of detections may be, the likeliest first: in its namespace, or further up."""
    words = topic.split("/")
    return ["/".join([*words[:count], "camera_info"]) for count in range(len(words) - 1, 0, -1)] or ["camera_info"]


class Optics:
    def __init__(self, sensor: SensorSettings) -> None:
        self._given = sensor.camera.lens()
        self._infos: dict[str, CameraInfo] = {}
        self._faults: dict[str, str] = {}
        said = sensor.camera.rectified
        self._rectified = bool(re.search("(^|[/_])rect(ified)?($|[/_])", sensor.topic)) if said is None else said
        self.topics = [] if self._given else [sensor.camera_info] if sensor.camera_info else beside(sensor.topic)

    def add(self, topic: str, info: CameraInfo) -> None:
        self._infos[topic] = info

    def refuse(self, topic: str, why: str) -> None:
        self._faults[topic] = why

    def info(self, frame: str) -> CameraInfo | None:
        """One from further up may be another camera's, so it must have the frame of the scan."""
        for number, topic in enumerate(self.topics):
            if (info := self._infos.get(topic)) and (not number or frame in ("", info.frame)):
                return info
        return None

    def lens(self, frame: str) -> Lens:
        """Raises Refusal while there is none."""
        if self._given:
            return self._given
        if info := self.info(frame):
            return info.rectified if self._rectified else info.raw
        remedy = "give its `camera.size` and `camera.fov_deg`"
        if topic := next((topic for topic in self.topics if topic in self._faults), None):
            advice = f"{topic} cannot be used, since {self._faults[topic]}; calibrate the camera, or {remedy}"
        else:
            advice = (
                f"no CameraInfo has come on {self.topics[0]}; set its `camera_info` to the right topic, or {remedy}"
            )
        raise Missing(advice, lambda: not self.info(frame), NO_LENS)
