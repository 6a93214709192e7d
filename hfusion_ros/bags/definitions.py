"""Other packages' message types, as lists of fields, for bags that hold no definitions: SQLite ones up to Humble."""

from __future__ import annotations

COMMON_TYPES = {
    "builtin_interfaces/msg/Time": "int32 sec, uint32 nanosec",
    "std_msgs/msg/Header": "builtin_interfaces/Time stamp, string frame_id",
    "geometry_msgs/msg/Point": "float64 x, float64 y, float64 z",
    "geometry_msgs/msg/Vector3": "float64 x, float64 y, float64 z",
    "geometry_msgs/msg/Quaternion": "float64 x, float64 y, float64 z, float64 w",
    "geometry_msgs/msg/Pose": "Point position, Quaternion orientation",
    "geometry_msgs/msg/PoseArray": "std_msgs/Header header, Pose[] poses",
    "geometry_msgs/msg/Transform": "Vector3 translation, Quaternion rotation",
    "geometry_msgs/msg/TransformStamped": "std_msgs/Header header, string child_frame_id, Transform transform",
    "tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms",
    "sensor_msgs/msg/LaserScan": (
        "std_msgs/Header header, float32 angle_min, float32 angle_max, float32 angle_increment, "
        "float32 time_increment, float32 scan_time, float32 range_min, float32 range_max, float32[] ranges, "
        "float32[] intensities"
    ),
}
"""The standard ones that a usual replay needs. rosbags has them too, but takes 0.3 s to load all that it has."""

FOREIGN_TYPES = {
    "map_msgs/msg/OccupancyGridUpdate": (
        "std_msgs/Header header, int32 x, int32 y, uint32 width, uint32 height, int8[] data"
    ),
    "nav2_msgs/msg/SpeedLimit": "std_msgs/Header header, bool percentage, float64 speed_limit",
    "radar_msgs/msg/RadarReturn": (
        "float32 range, float32 azimuth, float32 elevation, float32 doppler_velocity, float32 amplitude"
    ),
    "radar_msgs/msg/RadarScan": "std_msgs/Header header, radar_msgs/RadarReturn[] returns",
    "vision_msgs/msg/Point2D": "float64 x, float64 y",
    "vision_msgs/msg/Pose2D": "vision_msgs/Point2D position, float64 theta",
    "vision_msgs/msg/BoundingBox2D": "vision_msgs/Pose2D center, float64 size_x, float64 size_y",
    "vision_msgs/msg/Detection2D": (
        "std_msgs/Header header, vision_msgs/ObjectHypothesisWithPose[] results, vision_msgs/BoundingBox2D bbox, "
        "string id"
    ),
    "vision_msgs/msg/Detection2DArray": "std_msgs/Header header, vision_msgs/Detection2D[] detections",
    "vision_msgs/msg/BoundingBox3D": "geometry_msgs/Pose center, geometry_msgs/Vector3 size",
    "vision_msgs/msg/ObjectHypothesis": "string class_id, float64 score",
    "vision_msgs/msg/ObjectHypothesisWithPose": (
        "vision_msgs/ObjectHypothesis hypothesis, geometry_msgs/PoseWithCovariance pose"
    ),
    "vision_msgs/msg/Detection3D": (
        "std_msgs/Header header, vision_msgs/ObjectHypothesisWithPose[] results, vision_msgs/BoundingBox3D bbox, "
        "string id"
    ),
    "vision_msgs/msg/Detection3DArray": "std_msgs/Header header, vision_msgs/Detection3D[] detections",
}
"""Those that the nodes and the tests use too."""

_HEADER, _UUID = "std_msgs/Header header", "unique_identifier_msgs/UUID"
_POSE, _TWIST, _ACCELERATION = (
    "geometry_msgs/PoseWithCovariance pose_with_covariance",
    "geometry_msgs/TwistWithCovariance twist_with_covariance",
    "geometry_msgs/AccelWithCovariance acceleration_with_covariance",
)
_ZED = {
    "ObjectsStamped": f"{_HEADER}, Object[] objects",
    "Object": (
        "string label, int16 label_id, string sublabel, float32 confidence, float32[3] position, "
        "float32[6] position_covariance, float32[3] velocity, bool tracking_available, int8 tracking_state, "
        "int8 action_state, BoundingBox2Di bounding_box_2d, BoundingBox3D bounding_box_3d, float32[3] dimensions_3d, "
        "bool skeleton_available, int8 body_format, BoundingBox2Df head_bounding_box_2d, "
        "BoundingBox3D head_bounding_box_3d, float32[3] head_position, Skeleton2D skeleton_2d, Skeleton3D skeleton_3d"
    ),
    "BoundingBox2Di": "Keypoint2Di[4] corners",
    "BoundingBox2Df": "Keypoint2Df[4] corners",
    "BoundingBox3D": "Keypoint3D[8] corners",
    "Keypoint2Di": "uint32[2] kp",
    "Keypoint2Df": "float32[2] kp",
    "Keypoint3D": "float32[3] kp",
    "Skeleton2D": "Keypoint2Df[70] keypoints",
    "Skeleton3D": "Keypoint3D[70] keypoints",
}
_YOLO = {
    "DetectionArray": f"{_HEADER}, Detection[] detections",
    "Detection": (
        "int32 class_id, string class_name, float64 score, string id, BoundingBox2D bbox, BoundingBox3D bbox3d, "
        "Mask mask, KeyPoint2DArray keypoints, KeyPoint3DArray keypoints3d"
    ),
    "BoundingBox2D": "Pose2D center, Vector2 size",
    "BoundingBox3D": "geometry_msgs/Pose center, geometry_msgs/Vector3 size, string frame_id",
    "Pose2D": "Point2D position, float64 theta",
    "Point2D": "float64 x, float64 y",
    "Vector2": "float64 x, float64 y",
    "Mask": "int32 height, int32 width, Point2D[] data",
    "KeyPoint2D": "int32 id, Point2D point, float64 score",
    "KeyPoint2DArray": "KeyPoint2D[] data",
    "KeyPoint3D": "int32 id, geometry_msgs/Point point, float64 score",
    "KeyPoint3DArray": "KeyPoint3D[] data, string frame_id",
}
_AUTOWARE = {
    "DetectedObjects": f"{_HEADER}, DetectedObject[] objects",
    "DetectedObject": (
        "float32 existence_probability, ObjectClassification[] classification, DetectedObjectKinematics kinematics, "
        "Shape shape"
    ),
    "DetectedObjectKinematics": (
        f"{_POSE}, bool has_position_covariance, uint8 orientation_availability, {_TWIST}, bool has_twist, "
        "bool has_twist_covariance"
    ),
    "ObjectClassification": "uint8 label, float32 probability",
    "Shape": "uint8 type, geometry_msgs/Polygon footprint, geometry_msgs/Vector3 dimensions",
    "TrackedObjects": f"{_HEADER}, TrackedObject[] objects",
    "TrackedObject": (
        f"{_UUID} object_id, float32 existence_probability, ObjectClassification[] classification, "
        "TrackedObjectKinematics kinematics, Shape shape"
    ),
    "TrackedObjectKinematics": (
        f"{_POSE}, {_TWIST}, {_ACCELERATION}, uint8 orientation_availability, bool is_stationary"
    ),
    "PredictedObjects": f"{_HEADER}, PredictedObject[] objects",
    "PredictedObject": (
        f"{_UUID} object_id, float32 existence_probability, ObjectClassification[] classification, "
        "PredictedObjectKinematics kinematics, Shape shape"
    ),
    "PredictedObjectKinematics": (
        "geometry_msgs/PoseWithCovariance initial_pose_with_covariance, "
        "geometry_msgs/TwistWithCovariance initial_twist_with_covariance, "
        "geometry_msgs/AccelWithCovariance initial_acceleration_with_covariance, PredictedPath[] predicted_paths"
    ),
    "PredictedPath": "geometry_msgs/Pose[] path, builtin_interfaces/Duration time_step, float32 confidence",
}
_AUTOWARE_AUTO = _AUTOWARE | {
    "TrackedObjectKinematics": (
        f"{_POSE}, uint8 orientation_availability, {_TWIST}, {_ACCELERATION}, bool is_stationary"
    ),
}
_RADAR = {
    "RadarTracks": f"{_HEADER}, RadarTrack[] tracks",
    "RadarTrack": (
        f"{_UUID} uuid, geometry_msgs/Point position, geometry_msgs/Vector3 velocity, "
        "geometry_msgs/Vector3 acceleration, geometry_msgs/Vector3 size, uint16 classification, "
        "float32[6] position_covariance, float32[6] velocity_covariance, float32[6] acceleration_covariance, "
        "float32[6] size_covariance"
    ),
}
_PEOPLE = {
    "People": f"{_HEADER}, Person[] people",
    "Person": (
        "string name, geometry_msgs/Point position, geometry_msgs/Point velocity, float64 reliability, "
        "string[] tagnames, string[] tags"
    ),
}
_DEPTHAI = {
    "SpatialDetectionArray": f"{_HEADER}, SpatialDetection[] detections",
    "SpatialDetection": (
        "vision_msgs/ObjectHypothesis[] results, vision_msgs/BoundingBox2D bbox, geometry_msgs/Point position, "
        "bool is_tracking, string tracking_id"
    ),
}
_DARKNET = {
    "BoundingBoxes": f"{_HEADER}, std_msgs/Header image_header, BoundingBox[] bounding_boxes",
    "BoundingBox": "float64 probability, int64 xmin, int64 ymin, int64 xmax, int64 ymax, int16 id, string class_id",
}
_LIVOX = {
    "CustomMsg": f"{_HEADER}, uint64 timebase, uint32 point_num, uint8 lidar_id, uint8[3] rsvd, CustomPoint[] points",
    "CustomPoint": "uint32 offset_time, float32 x, float32 y, float32 z, uint8 reflectivity, uint8 tag, uint8 line",
}
_PACKAGES = {
    **dict.fromkeys(("livox_ros_driver2", "livox_interfaces", "livox_ros_driver"), _LIVOX),
    "darknet_ros_msgs": _DARKNET,
    "zed_msgs": _ZED,
    "zed_interfaces": _ZED,
    "yolo_msgs": _YOLO,
    "yolov8_msgs": _YOLO,
    "autoware_perception_msgs": _AUTOWARE,
    "autoware_auto_perception_msgs": _AUTOWARE_AUTO,
    "radar_msgs": _RADAR,
    "people_msgs": _PEOPLE,
    "depthai_ros_msgs": _DEPTHAI,
    "depthai_ros_msgs_v3": _DEPTHAI,
}
DETECTOR_TYPES = {
    f"{package}/msg/{name}": fields for package, types in _PACKAGES.items() for name, fields in types.items()
}
EARLIER_VERSIONS = {
    "zed_interfaces/msg/ObjectsStamped": {
        "zed_interfaces/msg/Skeleton2D": "Keypoint2Df[34] keypoints",
        "zed_interfaces/msg/Skeleton3D": "Keypoint3D[34] keypoints",
    },
}
"""For a type that has changed under the same name, the types inside it as they once were."""
