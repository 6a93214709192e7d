# KITTI (Geiger, Lenz and Urtasun, CVPR 2012), with PointRCNN's detections. docs/performance.md has the scores.
# What the scores are worth, and the noise, are learnt. Each class starts with its usual motion.

sensors:
  lidar:
    topic: /lidar/detections
    fov: {range: [1, 82], bearing_deg: [-42, 42]}  # the detector keeps to what the camera sees
    clutter_per_scan: 4  # weak boxes are published too, so half of them are false, and that is no fault
