"""Static transforms for the sensors that have a `pose`, so that a viewer can place their scans."""

from __future__ import annotations

import numpy as np

from hfusion_ros.detection.targets import Targets
from hfusion_ros.errors import Refusal
from hfusion_ros.health import Health
from hfusion_ros.messages.common import Fields, header_fields, point_fields
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.mount import Mount
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.pipeline.transforms import TransformBuffer
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.settings.schema import Settings, ros_name


class FixedFrames:
    def __init__(self, settings: Settings, surroundings: Surroundings) -> None:
        self._settings, self._surroundings = settings, surroundings
        self._names: dict[tuple[str, str], str] = {}  # by sensor and the frame of its scans

    def place(self, time: float, sensor: str, frame: str) -> tuple[str, Fields | None]:
        """The frame to give a scan, and the first time its transform.

        A frame that tf or another sensor has too, such as `laser`, gets the sensor's name in front.
        """
        if name := self._names.get((sensor, frame)):
            return name, None
        pose = self._pose(sensor, frame)
        name = f"{ros_name(sensor)}/{frame or 'sensor'}" if pose and not self._is_free(frame) else frame
        self._names[sensor, frame] = name
        return name, _transform_fields(time, self._settings.world_frame, name, pose) if pose else None

    def _pose(self, sensor: str, frame: str) -> Pose | None:
        """None for a frame that is not the sensor's own."""
        world = self._settings.world_frame
        mount = Mount(self._settings.sensors[sensor], world, TransformBuffer(), Health())
        try:
            return None if frame == world else mount.poses(Scan(0.0, frame, Targets(np.empty((0, 3)))))[0]
        except Refusal:
            return None

    def _is_free(self, frame: str) -> bool:
        namespaces = {sensor.tf_namespace for sensor in self._settings.sensors.values()}
        in_tf = any(frame in self._surroundings.transforms(namespace).frames for namespace in namespaces)
        return bool(frame) and not in_tf and frame not in self._names.values()


def _transform_fields(time: float, parent: str, child: str, pose: Pose) -> Fields:
    from scipy.spatial.transform import Rotation  # slow to import

    rotation = dict(zip("xyzw", Rotation.from_matrix(pose.rotation).as_quat().tolist(), strict=True))
    transform = {"translation": point_fields(*pose.translation), "rotation": rotation}
    return {"header": header_fields(time, parent), "child_frame_id": child, "transform": transform}
