"""Which image a detector's boxes are in: the camera's, or one that was resized for the detector."""

from __future__ import annotations

from collections.abc import Sequence

from hfusion_ros.detection.camera.boxes import Picture
from hfusion_ros.sensing.camera.lens import Lens


def framed(lens: Lens, size: Sequence[float] | None, is_letterbox: bool | None) -> tuple[Lens, Picture]:
    """The lens of an image of that size, and the part of it that is no padding."""
    (width, height), (new_width, new_height) = lens.size, size or lens.size
    across, down = new_width / width, new_height / height
    across, down = (min(across, down),) * 2 if is_letterbox else (across, down)
    left, top = (new_width - across * width) / 2, (new_height - down * height) / 2
    picture = left, top, new_width - left, new_height - top
    return lens.reframed(size, (across, down), (left, top)) if size else lens, picture
