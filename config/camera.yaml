# One fixed camera, whose detector publishes boxes in the image. docs/cameras.md goes through it.
sensors:
  door:
    topic: /yolo/detections
    camera_info: /camera/camera_info
    classes: [person]
    # Of the lens, over a floor at z = 0. Leave it out if the camera is on tf. A pitch that is a little off is learnt.
    pose: {position: [0.0, 0.0, 2.6], pitch_deg: 25, yaw_deg: 0}
