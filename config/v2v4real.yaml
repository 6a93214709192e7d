# V2V4Real (Xu et al., CVPR 2023): two cars, each with a lidar detector of cars. docs/performance.md has the scores.
# The world is the first car's frame, as in the papers, so it moves. How fast cars seem to be in it is learnt.

sensor_defaults:
  detection_probability: 0.7  # either car often misses what the other finds, and that is no fault
  fov:
    polygon: [[70.4, 40], [-70.4, 40], [-70.4, -40], [70.4, -40]]  # the detector's grid

sensors:
  car1: {topic: /car1/detections}
  car2: {topic: /car2/detections}
