import numpy as np
from support.cameras import Camera, Stage
from support.script import T0

from hfusion_ros.messages.detections import (
    CAMERA_INFO,
    IMAGE_DETECTIONS,
    MARKER_ARRAY,
    camera_info_fields,
    image_boxes_fields,
)


def test_image_boxes_come_through_the_nodes(lab):
    """The fusion node can check a pitch only by the edges, which come in a message of their own."""
    camera, stage = Camera(), Stage([lambda _: 6 + 1j], (1.15,))
    markers = lab.listen("/hfusion/scan_markers", MARKER_ARRAY)

    def film(name, *_):
        boxes = stage.boxes(camera, lab.time)
        lab.publish(f"/{name}/camera_info", CAMERA_INFO, camera_info_fields(T0 + lab.time, camera.frame, camera.lens))
        fields = image_boxes_fields(T0 + lab.time, camera.frame, boxes.take(boxes.scores > 0.6))
        lab.publish(f"/{name}/detections", IMAGE_DETECTIONS, fields)

    def rays():
        return [one.points for array in markers for one in array.markers if one.id == 2 and one.points]

    lab.scan = film
    lab.start({"sensors": {"a": {"topic": "/a/detections", "pose": camera.entry()["pose"]}}})
    lab.play_until(lambda: lab.seen_by("a")() and rays() and lab.figure("sensor a", "pitch error std (deg)"), {"a": []})
    lab.play(1, {"a": []})
    (track,), (eye, foot) = lab.tracks, rays()[-1]
    assert np.hypot(track.position.x - 6, track.position.y - 1) < 0.25
    assert (eye.z, foot.z) == (camera.z, 0) and np.hypot(foot.x - 6, foot.y - 1) < 0.8
