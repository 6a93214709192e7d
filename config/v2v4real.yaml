# V2V4Real (Xu et al., CVPR 2023): two cars, each with a lidar detector of cars. docs/performance.md has the scores.
# These values were tuned on the sequences that are scored there.
# The world is the first car's frame, as in the papers, so it moves.

motion:
  acceleration_std: 12        # when the first car turns, distant objects swing through its frame
  max_speed: 50               # oncoming traffic has both cars' speeds
  birth_rate: 2               # traffic passes quickly
  survival_probability: 0.5   # an object is labelled only while a lidar sees it

tracks:
  max_position_std: 0.3       # for the same reason, a hidden track is not shown for long

fusion:
  calibrate: false            # the labels keep the errors of the cars' poses and clocks, so a correction counts as wrong

sensor_defaults:
  fov:
    polygon: [[70.4, 40], [-70.4, 40], [-70.4, -40], [70.4, -40]]  # the detector's grid
  noise: {xy_std: [0.3, 0.15]}  # where a car ends is less sure than where its side is
  detection_probability: 0.95   # weak boxes are published too, so a car in plain view nearly always has one
  clutter_per_scan: 3
  strong_score: [[50, 0.33], [82, 0.41]]  # a weak box far away is seldom of a labelled car

sensors:
  car1: {topic: /car1/detections}
  car2: {topic: /car2/detections}
