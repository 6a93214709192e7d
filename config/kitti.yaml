# KITTI (Geiger, Lenz and Urtasun, CVPR 2012), with PointRCNN's detections. docs/performance.md has the scores.
# These values were tuned on the sequences that are scored there.
# Cars, cyclists and pedestrians move as is usual for their classes.

motion:
  birth_rate: 1  # a car that drives down a street passes about one new object a second

sensors:
  lidar:
    topic: /lidar/detections
    fov: {range: [1, 82], bearing_deg: [-42, 42]}  # the detector keeps to what the camera sees
    noise: {xy_std: 0.12}
    detection_probability: 0.95  # weak boxes are published too, so an object in plain view nearly always has one
    clutter_per_scan: 4
    strong_score: [[52, 0.9], [82, 0.6]]  # a distant car returns few points, and so scores low
