world_frame: map
rate: 10.0
method: evidence
motion:
  acceleration_std: 0.7
  max_speed: 2.0
  survival_probability: 0.8
  birth_rate: 0.1
  body_width: 0.5
  classes:
    car: {acceleration_std: 3.0, max_speed: 30.0}
    person: {acceleration_std: 0.7, max_speed: 2.0}
map: {clearance: 0.4}
fusion: {average: arithmetic, kl_threshold: 40.0, calibrate: true}
tracks: {exclude_fleet_radius: 0.0}
nav2: {horizon: 1.0, robot_radius: 0.5}
timing: {sensor_timeout: 1.0, tf_timeout: 0.5, max_clock_offset: 2.0}
fleet: {open: true, forget_after: 60.0, listen_for: 3.0, takeover_after: 0.3}
sensors:
  a:
    topic: /a/detections
    type: vision_msgs/msg/Detection3DArray
    detection_probability: 0.9
    clutter_per_scan: 0.1
    fov:
      range: [2.9, 6.85]
      bearing_deg: [-28.0, 26.0]
    noise: {range_std: 0.064, bearing_std_deg: 0.9}
    pose: {roll_deg: 0.0, pitch_deg: 0.0, yaw_deg: 0.0}
    lidar: {max_width: 0.9, leg_distance: 0.7, map_tolerance: 0.25}
