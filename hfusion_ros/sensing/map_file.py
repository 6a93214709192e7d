"""map_server's YAML and image files, read by the rules of Nav2 on Jazzy."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.errors import InputError
from hfusion_ros.sensing.grid import FREE, OCCUPIED, UNKNOWN, Grid
from hfusion_ros.sensing.images import decode_image
from hfusion_ros.sensing.obstacle_level import obstacle_level
from hfusion_ros.text_files import read_yaml

_NEGATE = {"0": False, "false": False, "1": True, "true": True}


def load_map(path: Path | str, threshold: int | None = None) -> Grid:
    path = Path(path)
    content = read_yaml(path)
    try:
        image, mode = path.parent / str(content["image"]), str(content.get("mode", "trinary")).lower()
        resolution, free, occupied = (float(content[key]) for key in ("resolution", "free_thresh", "occupied_thresh"))
        x, y, yaw = map(float, content["origin"])
        negate = _NEGATE.get(str(content["negate"]).lower())
    except KeyError as error:
        raise InputError(f"the map {path} lacks the key {error}") from None
    except (TypeError, ValueError):
        raise InputError(f"the map {path} needs numbers for resolution, thresholds and origin [x, y, yaw]") from None
    if mode not in ("trinary", "scale", "raw") or negate is None:
        raise InputError(f"the map {path} needs a mode of trinary, scale or raw, and a negate of 0 or 1")
    if not (resolution > 0 and math.isfinite(resolution + x + y + yaw)):
        raise InputError(f"the map {path} needs a resolution above 0 and a finite origin")
    try:
        shade, opacity = decode_image(image.read_bytes())
    except (OSError, OverflowError, ValueError) as error:
        raise InputError(f"cannot read the map image {image}: {getattr(error, 'strerror', error)}") from None

    grey = np.rint(255 * shade).astype(np.float32)
    if mode == "raw":
        cells = np.where(grey > OCCUPIED, UNKNOWN, grey)
    else:
        cells = _occupancy(grey / 255 if negate else 1 - grey / 255, free, occupied, graded=mode == "scale")
        if opacity is not None:
            cells[np.rint(255 * opacity) < 255] = UNKNOWN
    cells = np.ascontiguousarray(cells[::-1], np.int8)
    return Grid(cells, resolution, (x, y), yaw, threshold or obstacle_level(cells))


def _occupancy(darkness: Array, free: float, occupied: float, graded: bool) -> Array:
    """In single precision as in Nav2, since that decides on which side of a threshold some shades fall."""
    low, high = np.float32(free), np.float32(occupied)
    between = np.floor(100 * (darkness - low) / max(occupied - free, 1e-9) + 0.5) if graded else UNKNOWN
    return np.where(darkness <= low, FREE, np.where(darkness >= high, OCCUPIED, between))
