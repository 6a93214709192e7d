# A lidar, a camera and a radar on the walls of one room. Nothing publishes tf, and there is no map.

sensors:
  door_lidar:
    topic: /door/scan           # people are found by their movement; the scan gives the field of view
    type: sensor_msgs/msg/LaserScan
    pose: {position: [0, 0, 0.3], yaw_deg: 45}
    noise: {xy_std: 0.08}
    clutter_per_scan: 0.3

  ceiling_camera:
    topic: /camera/objects      # its covariances replace `noise`, unless they are zero
    type: vision_msgs/msg/Detection3DArray
    pose: {position: [10, 0, 3], pitch_deg: 30, yaw_deg: 135}
    classes: [person]
    min_score: 0.5
    fov:
      polygon: [[1, -1], [9, -5], [9, 5], [1, 1]]   # on the ground: x ahead, y to the left

  radar:
    topic: /radar/targets       # or a PointCloud2 with one point per target
    type: radar_msgs/msg/RadarScan
    pose: {position: [5, 10], yaw_deg: -90}
    fov: {range: [0.5, 20], bearing_deg: [-50, 50]}
    noise: {range_std: 0.15, bearing_std_deg: 3}
    detection_probability: 0.7
    clutter_per_scan: 3
