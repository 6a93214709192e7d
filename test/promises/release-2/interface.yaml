# The public interface of version 2. The files beside this one were written by that version. None of them may change.
# In python_calls, `name=` is an optional parameter.

messages:
  GaussianMixture:
  - std_msgs/Header header
  - SensorView sensor
  - uint64 sequence
  - float64 acceleration_std
  - float64[] weights
  - float64[] means
  - float64[] covariances
  Heartbeat:
  - uint64 node
  - string name
  - string output
  - bool publishing
  - builtin_interfaces/Time since
  - builtin_interfaces/Time published
  - float64 lease
  MultiBernoulli:
  - std_msgs/Header header
  - SensorView sensor
  - uint64 sequence
  - float64 acceleration_std
  - uint64[] labels
  - float64[] existence
  - uint32[] component_counts
  - float64[] weights
  - float64[] means
  - float64[] covariances
  SensorView:
  - string name
  - geometry_msgs/Pose pose
  - float64 range_min
  - float64 range_max
  - float64 bearing_min
  - float64 bearing_max
  - float64[] polygon
  - float64 range_std
  - float64 bearing_std
  - float64 x_std
  - float64 y_std
  - float64[] detection_ranges
  - float64[] detection_probabilities
  - float64 clutter_per_scan
  - float64 free_bearing_min
  - float64 free_bearing_increment
  - float32[] free_ranges
  SharedTracks:
  - std_msgs/Header header
  - uint64 node
  - string[] sensors
  - uint64[] ids
  - float64[] ages
  - float64[] watched
  - float32[] existence
  - float64[] means
  - float32[] covariances
  - uint16[] viewer_counts
  - uint16[] viewers
  - float32[] weights
  - float32[] votes
  - string[] classes
  - float32[] probabilities
  - float32[] sizes
  - float32[] z
  - float32[] yaws
  Supplement:
  - std_msgs/Header header
  - bool has_steps
  - geometry_msgs/Transform steps
  - bool tracked
  - float64[] strong_score
  - uint64[] labels
  - string[] classes
  - float64[] scores
  - float64[] sizes
  - float64[] z
  - float64[] yaws
  - float64[] velocities
  - float64[] velocity_information
  Track:
  - uint64 id
  - geometry_msgs/Point position
  - geometry_msgs/Vector3 velocity
  - float64[16] covariance
  - float64 existence
  - float64 age
  - bool hidden
  - string[] sensors
  - string[] viewers
  - float64[] weights
  - float64[] votes
  TrackArray:
  - std_msgs/Header header
  - Track[] tracks

topics:
  hfusion/tracks: hfusion_ros/msg/TrackArray
  hfusion/poses: geometry_msgs/msg/PoseArray
  hfusion/density: hfusion_ros/msg/MultiBernoulli
  hfusion/detections: vision_msgs/msg/Detection3DArray
  hfusion/track_markers: visualization_msgs/msg/MarkerArray
  hfusion/sensor_markers: visualization_msgs/msg/MarkerArray
  hfusion/blind_spots: nav_msgs/msg/OccupancyGrid
  hfusion/sensors/NAME/weight: nav_msgs/msg/OccupancyGrid
  hfusion/sensors/NAME/density: hfusion_ros/msg/MultiBernoulli
  /diagnostics: diagnostic_msgs/msg/DiagnosticArray
  hfusion/nav2/obstacles: sensor_msgs/msg/PointCloud2
  hfusion/nav2/clearing: sensor_msgs/msg/LaserScan
  hfusion/map: nav_msgs/msg/OccupancyGrid
  hfusion/scan_markers: visualization_msgs/msg/MarkerArray
  hfusion/sensors: hfusion_ros/msg/SensorView
  hfusion/sensors/NAME/supplement: hfusion_ros/msg/Supplement
  hfusion/peers/heartbeat: hfusion_ros/msg/Heartbeat
  hfusion/peers/tracks: hfusion_ros/msg/SharedTracks

settings: [world_frame, rate, method, local_filter, motion.acceleration_std, motion.max_speed, motion.survival_probability,
  motion.birth_rate, motion.body_width, motion.classes.NAME.acceleration_std, motion.classes.NAME.max_speed, motion.classes.NAME.body_width,
  map.topic, map.file, map.occupied_threshold, map.clearance, fusion.u1, fusion.u2, fusion.average, fusion.kl_threshold, fusion.calibrate,
  tracks.max_position_std, tracks.exclude_fleet_radius, nav2.horizon, nav2.robot_radius, timing.deadline, timing.sensor_timeout,
  timing.tf_timeout, timing.max_clock_offset, fleet.open, fleet.forget_after, fleet.zone, fleet.output, fleet.listen_for,
  fleet.takeover_after, sensors.NAME.topic, sensors.NAME.type, sensors.NAME.frame, sensors.NAME.optical, sensors.NAME.tf_namespace,
  sensors.NAME.obstacle_topic, sensors.NAME.detection_probability, sensors.NAME.clutter_per_scan, sensors.NAME.min_score,
  sensors.NAME.strong_score, sensors.NAME.classes, sensors.NAME.group_distance, sensors.NAME.tracked, sensors.NAME.silent_when_empty,
  sensors.NAME.fields.objects, sensors.NAME.fields.position, sensors.NAME.fields.label, sensors.NAME.fields.score, sensors.NAME.fields.size,
  sensors.NAME.fields.orientation, sensors.NAME.fields.velocity, sensors.NAME.fields.doppler, sensors.NAME.fov.range, sensors.NAME.fov.bearing_deg,
  sensors.NAME.fov.polygon, sensors.NAME.noise.range_std, sensors.NAME.noise.bearing_std_deg, sensors.NAME.noise.xy_std, sensors.NAME.pose.position,
  sensors.NAME.pose.roll_deg, sensors.NAME.pose.pitch_deg, sensors.NAME.pose.yaw_deg, sensors.NAME.lidar.max_width, sensors.NAME.lidar.leg_distance,
  sensors.NAME.lidar.map_tolerance]

choices:
  method: [evidence, h-mphd, waa-phd, sd-waa, h-mmb, waa-mb]
  local_filter: [track-mb, gm-phd, cbmember]
  fusion.average: [arithmetic, geometric]

commands:
  init: [BAGS, --force, --out]
  calibrate: [BAGS, --config, --force, --out, --sensor]
  replay: [BAGS, --set, --cutoff, --force, --out, --config, --start, --duration, --truth, --no-report, --markers, --counts]
  up: [--set, CONFIG, --sensor, --fusion, --namespace, --fusion-name, --use-sim-time]
  play: [BAGS, --rate, --duration, --loop, --wait]
  demo: [--force, --out, --duration]
  simulate: [--force, --out, lobby, warehouse, paper-case1, paper-case2, --seed, --robots, --people, --duration, --lidars,
    --flaw]
  evaluate: [--cutoff, TRACKS, TRUTH, --order]
  benchmark: [--set, FOLDER, --method]
  paper: [--force, --out, --runs]

launch_files:
  demo.launch.py: [set, namespace, rviz]
  fleet.launch.py: [config, set, namespace, fusion_name, use_sim_time, rviz]
  fusion.launch.py: [config, set, namespace, fusion_name, use_sim_time, rviz]
  replay.launch.py: [config, bag, rate, loop, set, namespace, rviz]
  sensor.launch.py: [config, sensor, set, namespace, use_sim_time]

executables: [local_filter, fusion, hfusion]

track_columns: [time, id, x, y, vx, vy, existence, cov_x_x, cov_x_y, cov_x_vx, cov_x_vy, cov_y_y, cov_y_vx, cov_y_vy, cov_vx_vx,
  cov_vx_vy, cov_vy_vy, sensors, hidden, class, length, width, height, z, yaw]

python_names: [Attributes, FieldOfView, GaussianMixture, Grid, InputError, Motion, MultiBernoulli, Noise, PaperUncertainty,
  Report, SensorModel, Tracks, View, confidence_is_even, fusion_weights, make_filter, make_fuser]

python_calls:
  FieldOfView: ranges, bearings=, polygon=
  GaussianMixture: weights, means, covariances
  Grid: cells, resolution, origin=, yaw=, threshold=
  Motion: acceleration_std=, max_speed=, survival_probability=, birth_rate=, body_width=, classes=
  MultiBernoulli: labels, existence, components, owners
  Noise: range_std=, bearing_std=, xy_std=
  PaperUncertainty: u1=, u2=
  Report: time, view, density, acceleration_std=, sequence=
  SensorModel: field_of_view, noise=, detection_probability=, clutter_per_scan=, strong_score=
  Tracks: ids, means, covariances, existence, ages, votes
  View: name, model, position=, heading=, height=, free_range=, obstacles=, clearance=
  confidence_is_even: view, gaussians, uncertainty, tolerance=
  fusion_weights: views, points, uncertainty=
  make_filter: name=, motion=, *, first_label=
  make_fuser: method=, motion=, *, uncertainty=, geometric=, kl_threshold=, max_position_std=, first_id=, calibrate=
  View.sees: points
  View.ranges: points
  View.detection_probability: points
  View.noise_at: points
  GaussianMixture.estimates: ''
  MultiBernoulli.estimates: ''
  PaperUncertainty.balanced: views, u1=, u2=
  make_filter().step: time, view, points, noise=, attributes=
  make_fuser().add: report
  make_fuser().fuse: time, silent=
  Attributes.of: '*, classes=, scores=, sizes=, z=, yaws='

python_attributes:
  make_fuser().fuse(0): [density, tracks]
  make_fuser().fuse(0).tracks: [ids, means, covariances, existence, ages, hidden, votes, descriptions]
  make_fuser().fuse(0).tracks.descriptions: [classes, probabilities, sizes, z, yaws]
