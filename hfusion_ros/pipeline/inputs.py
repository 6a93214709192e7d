"""The data that the pipeline is handed. Times are seconds on the clock of the messages' headers."""

from __future__ import annotations

from typing import NamedTuple

from hfusion_ros.arrays import Array
from hfusion_ros.detection.data import SensorData
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.sensing.pose import Pose

SAME_TIME = 5e-7  # s; stamps are kept to the microsecond


class Scan(NamedTuple):
    time: float
    frame: str
    content: SensorData
    sensor_frame: str = ""  # if the message says that it is another
    tracked: bool = False  # it is another tracker's output
    returns: bool = False  # by its type, an object may give several points
    omitted: tuple[int, ...] = ()  # the rows of its message's list that have no place, and so are not in `content`


class Transform(NamedTuple):
    time: float
    parent: str
    child: str
    translation: tuple[float, float, float]
    quaternion: tuple[float, float, float, float]  # x, y, z, w


class CameraInfo(NamedTuple):
    frame: str
    raw: Lens
    rectified: Lens


class GridUpdate(NamedTuple):
    column: int
    row: int
    cells: Array
    time: float  # 0 from Nav2 on Humble


class FramedGrid(NamedTuple):
    frame: str
    origin: Pose
    resolution: float
    cells: Array
    time: float


class Mounting(NamedTuple):
    """What a sensor's entry in the fleet file needs besides a place and a yaw, if it is to stand in for tf."""

    roll_deg: float
    pitch_deg: float
    optical: bool  # whether that must be said, since its frame's name does not
    foreign_frame: str  # that of its scans, if it is not its own. No `pose` moves those
