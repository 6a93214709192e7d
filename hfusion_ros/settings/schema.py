"""Every setting, declared once. The checks and the reference page come from here."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.densities.motion import Motion
from hfusion_ros.errors import InputError
from hfusion_ros.filters.choice import FILTERS
from hfusion_ros.fusion.averaging.clustering import KL_THRESHOLD
from hfusion_ros.fusion.averaging.fuser import BERNOULLI_RULES, MIXTURE_RULES
from hfusion_ros.fusion.choice import DEFAULT_METHOD, METHODS
from hfusion_ros.fusion.evidence.identity.stitching import REMEMBER_FOR
from hfusion_ros.sensing.camera.lens import DISTORTION_MODELS, FISHEYE, Lens
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.sensing.model import Noise, SensorModel
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.sensing.view import CLEARANCE
from hfusion_ros.settings import values
from hfusion_ros.settings.values import Kind, choice, number, sequence

FILTER, FUSION = "filter", "fusion"
SHARED = "sensor_defaults"


def setting(default: Any, kind: Kind, meaning: str, *live: str) -> Any:
    """`live` names the kinds of node in which it may change while they run."""
    return field(default=default, metadata={"kind": kind, "meaning": meaning, "live": live})


def section(kind: type) -> Any:
    return field(default_factory=kind, metadata={"section": kind})


def sections(kind: type) -> Any:
    """Any number of them, each under a name of the user's."""
    return field(default_factory=dict, metadata={"sections": kind})


_LENGTH = number(0, limits.RANGE)
_STD = number(1e-6, limits.RANGE)
_PROBABILITY = number(0, 1)
_COORDINATE = number(-limits.COORDINATE, limits.COORDINATE)
_DEGREES = number(-360, 360)
_PIXELS = number(1, 1e6)
_ALL_ROUND = FieldOfView((0.0, limits.RANGE))


@dataclass(frozen=True)
class ClassSettings:
    acceleration_std: float | None = setting(None, number(1e-6, 1e4), "For one class, by the detector's word for it.")
    max_speed: float | None = setting(None, number(1e-3, 1e4), "Likewise.")
    body_width: float | None = setting(None, _LENGTH, "Likewise, where it has no box.")


@dataclass(frozen=True)
class MotionSettings:
    acceleration_std: float = setting(
        Motion.acceleration_std, number(1e-6, 1e4), "How briskly objects change velocity: the paper's sigma_v, m/s^1.5."
    )
    max_speed: float = setting(Motion.max_speed, number(1e-3, 1e4), "m/s, for the velocity of a new track.")
    survival_probability: float = setting(
        Motion.survival_probability, number(1e-3, 1), "The chance that an object is still there one second later."
    )
    birth_rate: float = setting(
        Motion.birth_rate,
        number(1e-6, 1e3),
        "New objects a second in one sensor's view, until it is learnt where they appear.",
    )
    body_width: float = setting(
        Motion.body_width, _LENGTH, "m, as far as one object hides another in the default method. 0 for no shadows."
    )

    classes: dict[str, ClassSettings] = sections(ClassSettings)

    def model(self) -> Motion:
        classes = {word: {k: v for k, v in vars(own).items() if v is not None} for word, own in self.classes.items()}
        return replace(Motion(**vars(self)), classes=classes)


@dataclass(frozen=True)
class MapSettings:
    topic: str | None = setting(None, values.topic, "An OccupancyGrid for all sensors. `<topic>_updates` is followed.")
    file: str | None = setting(None, values.text, "Or a map_server YAML file, relative to the fleet file.")
    occupied_threshold: int | None = setting(
        None, values.whole(1, 100), "Cells of at least this value are obstacles. Unset: 100, or 65 if walls are graded."
    )
    clearance: float = setting(
        CLEARANCE, _LENGTH, "m around a sensor, and around an object, in which nothing blocks the view.", FILTER, FUSION
    )


@dataclass(frozen=True)
class FusionSettings:
    u1: float | None = setting(
        None, number(0, 1e30), "The weight of accuracy in the uncertainty, 1/m^4. Unset: balanced for the fleet."
    )
    u2: float | None = setting(
        None, number(0, 1e30), "The weight of clutter and misses in the uncertainty. Unset: balanced for the fleet."
    )
    average: str = setting(
        "arithmetic", choice("arithmetic", "geometric"), "The average inside a cluster, for h-mmb and waa-mb."
    )
    kl_threshold: float = setting(
        KL_THRESHOLD, number(1e-3, 1e4), "The KL divergence up to which h-mmb and waa-mb link two Bernoullis."
    )
    calibrate: bool = setting(
        True,
        values.flag,
        "Whether poses and clocks are corrected: by what all sensors see, and a robot's lidar by the map.",
    )


@dataclass(frozen=True)
class TrackSettings:
    max_position_std: float | None = setting(
        None,
        _STD,
        "m at which the default method stops showing a hidden track. Unset: from the sensors' noise.",
        FUSION,
    )
    exclude_fleet_radius: float = setting(
        0.0, _LENGTH, "Leave out tracks within this many metres of a sensor: the fleet's own robots.", FUSION
    )
    remember_for: float = setting(
        REMEMBER_FOR,
        number(0, 1e6),
        "s after someone was last seen, at which their id, looks and name are forgotten.",
    )


@dataclass(frozen=True)
class ForecastSettings:
    predictor: str = setting("learnt", choice("learnt", "straight"), "`straight` knows no walls, and learns nothing.")
    horizon: float = setting(4.0, number(1, 10), "s ahead of the forecasts and the risk, in steps of 0.5.")
    per_second: float = setting(2.0, number(2, 200), "Forecasts on their topics and in forecasts.csv; at most `rate`.")
    resolution: float = setting(
        0.5, number(0.25, 100), "m of a cell of the risk. On a large site the cells are larger."
    )
    least_traffic: float = setting(
        0.5,
        number(0, 1000),
        "People a minute and metre of width whom the risk expects, however quiet a place has been.",
    )


@dataclass(frozen=True)
class Nav2Settings:
    horizon: float = setting(1.0, number(0, 10), "s of each track's path that Nav2 is to keep off. 0 for none.", FUSION)
    robot_radius: float = setting(
        0.5,
        _LENGTH,
        "m from a robot's sensor to the far side of its body. Nav2 is not sent the robot's own track.",
        FILTER,
        FUSION,
    )
    lookahead: float = setting(3.0, number(0.1, 100), "m of a robot's way whose risk sets its speed limit.", FILTER)
    slow_at: float = setting(0.03, number(0.02, 1), "The risk on that way at which the limit is lowest.", FILTER)
    slowest: float = setting(
        0.3, number(0.01, 1), "The lowest limit, as a share of full speed. It also holds while no risk comes.", FILTER
    )


@dataclass(frozen=True)
class TimingSettings:
    deadline: float | None = setting(
        None, number(0, 60), "s that an output waits for a late sensor. Unset: 1.5 periods, and at least 0.15.", FUSION
    )
    sensor_timeout: float = setting(
        1.0, number(0.01, 3600), "s of silence after which a sensor has no vote; at least 3 of its own periods.", FUSION
    )
    tf_timeout: float = setting(0.5, number(0, 60), "s that a scan waits for its transform.", FILTER)
    max_clock_offset: float = setting(
        2.0, number(0.01, 3600), "A message whose stamp is more seconds than this from the fleet's clock is dropped."
    )


@dataclass(frozen=True)
class FleetSettings:
    open: bool = setting(True, values.flag, "Whether the fusion node takes sensors that its fleet file does not name.")
    forget_after: float = setting(
        60.0, number(1, 1e6), "s after which such a sensor, once it has left, is forgotten.", FUSION
    )
    zone: tuple[tuple[float, float], ...] | None = setting(
        None,
        values.polygon(limits.COORDINATE),
        "Corners [x, y] in the world frame. The fusion node takes a sensor only while it is in or near them.",
        FUSION,
    )
    output: str | None = setting(
        None, values.topic, "A namespace for the fusion node's own topics. Of the nodes that share one, one publishes."
    )
    listen_for: float = setting(
        3.0, number(0, 60), "s for which a new fusion node looks for others before it publishes. 0 if there are none."
    )
    takeover_after: float = setting(
        0.3,
        number(0.1, 60),
        "s without a heartbeat of this fusion node, after which another publishes in its place.",
        FUSION,
    )


@dataclass(frozen=True)
class FovSettings:
    range: tuple[float, float] | None = setting(None, values.interval(_LENGTH), "[near, far] in m, along the ground.")
    bearing_deg: tuple[float, float] | None = setting(
        None, sequence(_DEGREES, 2), "[from, to], anticlockwise. [150, -150] looks backwards."
    )
    polygon: tuple[tuple[float, float], ...] | None = setting(
        None, values.polygon(limits.RANGE / 2), "Corners [x, y] in m: x ahead of the sensor, y to its left."
    )

    def model(self, fallback: FieldOfView) -> FieldOfView:
        """The field of view, with whatever is unset taken from `fallback`."""
        ranges, bearings = self.range or fallback.ranges, fallback.bearings
        if self.polygon:
            ranges = self.range or (0.0, max(math.hypot(*corner) for corner in self.polygon))
        if self.bearing_deg:
            start, end = self.bearing_deg
            span = min(end - start, 360) if end > start else (end - start) % 360 or 360
            bearings = (math.radians(start), math.radians(start) + math.radians(span))
        return FieldOfView(ranges, bearings, self.polygon or ())


@dataclass(frozen=True)
class NoiseSettings:
    range_std: float = setting(Noise.range_std, _STD, "m.", FILTER)
    bearing_std_deg: float = setting(1.5, number(1e-4, 45), "Degrees.", FILTER)
    xy_std: tuple[float, float] | None = setting(
        None, values.one_or_two(_STD), "m, one number or [ahead, sideways]. Replaces range and bearing noise.", FILTER
    )

    def model(self) -> Noise:
        return Noise(self.range_std, math.radians(self.bearing_std_deg), self.xy_std)


@dataclass(frozen=True)
class PoseSettings:
    position: tuple[float, ...] | None = setting(
        None, sequence(_COORDINATE, 2, 3), "[x, y] or [x, y, z] of a fixed sensor in the world frame. It needs no tf."
    )
    roll_deg: float = setting(0.0, _DEGREES, "180 for a lidar that is upside down.")
    pitch_deg: float = setting(0.0, _DEGREES, "Positive looks down.")
    yaw_deg: float = setting(0.0, _DEGREES, "Anticlockwise from the world's x axis.")

    @classmethod
    def of(cls, pose: Pose) -> PoseSettings:
        """To a millimetre, and a hundredth of a degree."""
        angles = (round(math.degrees(angle), 2) + 0.0 for angle in (*pose.tilt, pose.heading))
        return cls(tuple(round(value, 3) + 0.0 for value in pose.translation.tolist()), *angles)

    def model(self) -> Pose:
        angles = map(math.radians, (self.roll_deg, self.pitch_deg, self.yaw_deg))
        return Pose(from_euler(*angles), np.array([*(self.position or (0.0, 0.0)), 0.0][:3]))


@dataclass(frozen=True)
class LidarSettings:
    max_width: float = setting(6.0, _STD, "m. What is longer in a LaserScan is no object.")
    leg_distance: float = setting(0.7, _LENGTH, "m up to which two leg-sized clusters are one person.")
    map_tolerance: float = setting(0.25, number(0, 2), "m from the map's walls within which a new return is a wall.")


@dataclass(frozen=True)
class CameraSettings:
    size: tuple[float, float] | None = setting(
        None, sequence(_PIXELS, 2), "[width, height] in pixels, for a camera that has no CameraInfo."
    )
    fov_deg: float | None = setting(None, number(1, 360), "With `size`: the angle from its left edge to its right.")
    intrinsics: tuple[float, ...] | None = setting(None, sequence(_PIXELS, 4), "Or [fx, fy, cx, cy], in pixels.")
    distortion_model: str | None = setting(None, choice(*DISTORTION_MODELS), "With `size`. Unset: plumb_bob.")
    distortion: tuple[float, ...] | None = setting(
        None, sequence(number(-1e6, 1e6), 1, 8), "With `size`: the coefficients, in the order of a CameraInfo."
    )
    rectified: bool | None = setting(
        None, values.flag, "Whether the detector is given the rectified image. Unset: if `topic` has the word `rect`."
    )
    resized: tuple[float, float] | None = setting(
        None, sequence(_PIXELS, 2), "[width, height] of the image that the boxes are in, if it is not the camera's."
    )
    letterbox: bool | None = setting(None, values.flag, "Whether that was padded on two sides, and not stretched.")
    height: float | None = setting(None, number(0.05, 1e3), "m above the ground, if its pose or tf does not tell that.")

    def lens(self) -> Lens | None:
        if not self.size:
            return None
        (width, height), model = self.size, self.distortion_model or DISTORTION_MODELS[0]
        half = math.radians(self.fov_deg or 90) / 2
        focal = width / 2 / (half if model == FISHEYE else math.tan(half))
        fx, fy, cx, cy = self.intrinsics or (focal, focal, width / 2, height / 2)
        return Lens(self.size, (fx, fy), (cx, cy), model, self.distortion or ())


@dataclass(frozen=True)
class FieldSettings:
    objects: str | None = setting(
        None, values.path, "The list of objects in a message of any other type. Unset: a message is one object."
    )
    position: tuple[str, ...] | None = setting(
        None, values.paths, "An object's point or array, as `pose.position`; or [x, y, z] fields."
    )
    label: str | None = setting(
        None, values.path, "Its class. This and `score` and `doppler` also name fields of a PointCloud2."
    )
    id: str | None = setting(None, values.path, "Its name, with `identities`. Unset: `id`, `name` or the like.")
    score: str | None = setting(None, values.path, "Its score, on any scale on which more is better.")
    size: tuple[str, ...] | None = setting(None, values.paths, "Its length, width and height, given like `position`.")
    orientation: str | None = setting(None, values.path, "Its quaternion, or its yaw in radians.")
    velocity: tuple[str, ...] | None = setting(None, values.paths, "Its velocity in m/s, given like `position`.")
    doppler: str | None = setting(None, values.path, "Its speed along the line of sight in m/s, of either sign.")


@dataclass(frozen=True)
class SensorSettings:
    topic: str = setting("", values.topic, "Required.")
    type: str | None = setting(
        None,
        values.message_type,
        "The topic's, as `sensor_msgs/msg/LaserScan`. Unset: found, except under a Discovery Server.",
    )
    frame: str | None = setting(None, values.frame, "The sensor's own frame, if its headers name another.")
    optical: bool | None = setting(
        None, values.flag, "Whether that frame looks along z. Unset: from its name and attitude."
    )
    tf_namespace: str | None = setting(None, values.topic, "Where this robot has its own `tf` and `tf_static`.")
    obstacle_topic: str | None = setting(None, values.topic, "This sensor's own OccupancyGrid, on top of the map.")
    camera_info: str | None = setting(
        None, values.topic, "The CameraInfo of image boxes or of a depth image. Unset: the one beside `topic`."
    )
    embeddings: str | None = setting(
        None, values.topic, "A 32FC1 Image with the header of the detections, and one row of looks for each."
    )
    identities: bool | None = setting(
        None, values.flag, "Whether each detection's `id` is a name that holds across sensors, as a badge's is."
    )
    speed_limit: str | None = setting(
        None, values.topic, "The `speed_limit` topic of its robot's Nav2, which its filter node is then to publish."
    )
    plan: str | None = setting(
        None, values.topic, "With `speed_limit`: that robot's `plan`, a Path. Unset: it is taken to drive straight on."
    )
    detection_probability: tuple[tuple[float, float], ...] = setting(
        SensorModel.detection_probability,
        values.probability_steps,
        "One number, or [[up to range, probability], ...].",
        FILTER,
    )
    clutter_per_scan: float = setting(
        SensorModel.clutter_per_scan,
        number(0, limits.DETECTIONS_PER_SCAN),
        "False detections in a scan. More may be learnt, but never fewer.",
        FILTER,
    )
    min_score: float | None = setting(
        None, number(-1e9, 1e9), "Ignore detections whose score is lower. Seldom needed: scores are weighed.", FILTER
    )
    strong_score: tuple[tuple[float, float], ...] | None = setting(
        None,
        values.steps(number(-1e9, 1e9)),
        "Higher scores start tracks; lower ones keep them. One, or [[up to range, score], ...]. Unset: learnt.",
        FILTER,
    )
    classes: tuple[str, ...] | None = setting(
        None, sequence(values.text, 1, 1000), "Use only detections of these classes.", FILTER
    )
    group_distance: float | None = setting(
        None,
        _LENGTH,
        "m within which a scan's detections are one object. 0 for none. Unset: learnt.",
    )
    tracked: bool | None = setting(None, values.flag, "Whether it is another tracker's output. Unset: learnt.")
    silent_when_empty: bool | None = setting(
        None, values.flag, "Whether no message means that nothing was found. Unset: learnt."
    )
    fields: FieldSettings = section(FieldSettings)
    fov: FovSettings = section(FovSettings)
    noise: NoiseSettings = section(NoiseSettings)
    pose: PoseSettings = section(PoseSettings)
    lidar: LidarSettings = section(LidarSettings)
    camera: CameraSettings = section(CameraSettings)

    def model(self, fallback: FieldOfView = _ALL_ROUND) -> SensorModel:
        field = self.fov.model(fallback)
        return SensorModel(
            field, self.noise.model(), self.detection_probability, self.clutter_per_scan, self.strong_score or ()
        )


@dataclass(frozen=True)
class Settings:
    world_frame: str = setting("map", values.frame, "The frame of the tracks. Its z axis points up.")
    rate: float = setting(10.0, number(0.01, 200), "Fused outputs a second.")
    method: str = setting(DEFAULT_METHOD, choice(*METHODS), "The fusion rule.")
    local_filter: str | None = setting(
        None, choice(*FILTERS), "Unset: gm-phd for h-mphd, waa-phd and sd-waa, and track-mb for the others."
    )
    motion: MotionSettings = section(MotionSettings)
    map: MapSettings = section(MapSettings)
    fusion: FusionSettings = section(FusionSettings)
    tracks: TrackSettings = section(TrackSettings)
    forecast: ForecastSettings = section(ForecastSettings)
    nav2: Nav2Settings = section(Nav2Settings)
    timing: TimingSettings = section(TimingSettings)
    fleet: FleetSettings = section(FleetSettings)
    sensors: dict[str, SensorSettings] = field(default_factory=dict)

    def sensor(self, name: str) -> SensorSettings:
        if name not in self.sensors:
            raise InputError(f"the fleet file has no sensor {name!r}; it has {', '.join(self.sensors)}")
        return self.sensors[name]

    @property
    def filter_name(self) -> str:
        return self.local_filter or ("gm-phd" if self.method in MIXTURE_RULES else "track-mb")

    @property
    def clusters(self) -> bool:
        return self.method in BERNOULLI_RULES

    @property
    def deadline(self) -> float:
        return max(1.5 / self.rate, 0.15) if self.timing.deadline is None else self.timing.deadline


def ros_name(sensor: str) -> str:
    """A sensor's name in the letters that ROS allows in node and topic names."""
    name = re.sub("[^A-Za-z0-9]+", "_", sensor).strip("_")
    return name if name[:1].isalpha() else f"sensor_{name}".strip("_")
