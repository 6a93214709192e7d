world_frame: hall
rate: 4.0
method: h-mmb
local_filter: cbmember
motion:
  acceleration_std: 1.1
  max_speed: 3.0
  survival_probability: 0.9
  birth_rate: 0.2
  body_width: 0.4
  classes:
    cart: {acceleration_std: 0.5, max_speed: 1.5, body_width: 0.9}
map: {topic: /floor, occupied_threshold: 90, clearance: 0.3}
fusion: {u1: 2.0, u2: 700.0, average: geometric, kl_threshold: 30.0, calibrate: false}
tracks: {max_position_std: 0.8, exclude_fleet_radius: 0.5}
timing: {deadline: 0.3, sensor_timeout: 2.0, tf_timeout: 0.4, max_clock_offset: 3.0}
sensors:
  door:
    topic: /door/objects
    frame: door_camera
    optical: true
    tf_namespace: /door
    obstacle_topic: /door/costmap
    detection_probability:
    - [5.0, 0.9]
    - [9.0, 0.6]
    clutter_per_scan: 2.0
    min_score: 0.4
    classes: [person, cyclist]
    fov:
      range: [0.5, 9.0]
      bearing_deg: [-40.0, 50.0]
      polygon:
      - [1.0, -1.0]
      - [9.0, -5.0]
      - [9.0, 5.0]
    noise:
      range_std: 0.2
      bearing_std_deg: 2.0
      xy_std: [0.1, 0.3]
    pose:
      position: [1.0, 2.0, 3.0]
      roll_deg: 180.0
      pitch_deg: 20.0
      yaw_deg: 45.0
    lidar: {max_width: 1.2, leg_distance: 0.6, map_tolerance: 0.3}
    type: acme_msgs/msg/Things
    strong_score:
    - [5.0, 0.8]
    - [9.0, 0.6]
    group_distance: 0.3
    tracked: true
    silent_when_empty: true
    fields: {objects: things, position: [centre], label: kind, score: belief, size: [extent], orientation: turn, velocity: [motion], doppler: closing}
nav2: {horizon: 0.5, robot_radius: 0.7}
fleet:
  open: false
  forget_after: 30.0
  zone:
  - [0.0, 0.0]
  - [9.0, 0.0]
  - [9.0, 9.0]
  output: hall
  listen_for: 2.0
  takeover_after: 0.5
