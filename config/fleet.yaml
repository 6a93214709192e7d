# Two robots with detectors, in a shared map. The same file serves every robot, the fusion node and replay.
# Only `topic` is required of a sensor. docs/reference.md lists every key.

world_frame: map
rate: 10.0                      # fused outputs a second

motion:                         # the defaults, for people on foot; cars and the like go by their class
  acceleration_std: 0.7         # m/s^1.5: how briskly objects change velocity
  max_speed: 2.0                # m/s
  survival_probability: 0.8     # over one second

map:
  topic: /map                   # or `file: depot.yaml`; walls in it block the sensors' view

tracks:
  exclude_fleet_radius: 0.5     # m: robots that detect each other make no tracks

sensor_defaults:                # what all sensors share; a sensor's own keys win
  # type: vision_msgs/msg/Detection3DArray   # of their topics; needed only under a Discovery Server
  fov: {range: [0.3, 12], bearing_deg: [-60, 60]}
  noise: {range_std: 0.05, bearing_std_deg: 1.0}
  detection_probability: [[5, 0.95], [9, 0.8], [12, 0.6]]   # up to each range; or one number
  clutter_per_scan: 1.0

sensors:
  robot1:
    topic: /robot1/detections   # the type is found from the topic, and the frame from each header
    obstacle_topic: /robot1/local_costmap/costmap
  robot2:
    topic: /robot2/detections
    tf_namespace: /robot2       # this robot has its own /robot2/tf and /robot2/tf_static
    noise: {range_std: 0.15}
