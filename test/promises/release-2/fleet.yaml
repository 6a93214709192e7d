# A fleet file, drafted by `hfusion init`. Lines marked GUESS are worth a look; the rest was read from the bag.
# docs/reference.md lists every key.

world_frame: map
rate: 10.0  # fused outputs a second
motion:  # GUESS: people on foot
  acceleration_std: 0.7
  max_speed: 2.0
  classes:  # GUESS: what is usual for each, or brisker where it was seen to be
    car: {acceleration_std: 3.0, max_speed: 30.0}
    person: {acceleration_std: 0.7, max_speed: 2.0}
sensors:
  a:
    topic: /a/detections  # 10 Hz
    type: vision_msgs/msg/Detection3DArray
    fov: {range: [2.9, 6.85], bearing_deg: [-28, 26]}  # GUESS: the sector in which its detections fell
    noise: {range_std: 0.064, bearing_std_deg: 0.9}  # GUESS: from how its detections follow each other
    detection_probability: 0.9  # GUESS
    clutter_per_scan: 0.1  # GUESS
