"""A 3-D lidar's cloud and a depth camera's image, as their drivers sent them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.detection.data import SensorData
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.sensing.pose import OPTICAL_TO_BODY

Singles = Annotated[Array, np.float32]
_MOST_PIXELS = 40_000  # of a depth image that are used. More would be finer than the range image


@dataclass(frozen=True, eq=False)
class Cloud(SensorData):
    """In its own frame. A beam that did not come back is left out, or is zeros, or is not finite."""

    points: Singles  # (n, 3)
    delays: Singles  # (n,) s from the stamp to each; empty if all were taken at once
    is_cloud = True

    @classmethod
    def at_once(cls, points: Array) -> Cloud:
        with np.errstate(over="ignore", invalid="ignore"):
            return cls(np.asarray(points, np.float32), np.empty(0, np.float32))

    def thinned(self) -> Cloud:
        """A depth camera's, to as many columns as its image would keep."""
        return Cloud(self.points[:: _stride(len(self.points))], self.delays)

    @property
    def span(self) -> tuple[float, float]:
        """The first delay, and the last."""
        return (float(self.delays.min()), float(self.delays.max())) if len(self.delays) else (0.0, 0.0)


@dataclass(frozen=True, eq=False)
class DepthImage(SensorData):
    depths: Singles  # m along the optical axis, of every `stride`th row and column
    stride: int
    size: tuple[int, int]  # the whole image's width and height
    is_image = is_cloud = True

    @classmethod
    def of(cls, pixels: Array, unit: float) -> DepthImage:
        stride = _stride(pixels.size)
        with np.errstate(invalid="ignore"):
            depths = pixels[::stride, ::stride].astype(np.float32) * np.float32(unit)
        return cls(depths, stride, (pixels.shape[1], pixels.shape[0]))

    def cloud(self, lens: Lens) -> Cloud:
        """With x ahead and z up."""
        with np.errstate(over="ignore", invalid="ignore"):
            return Cloud.at_once(_rays(lens, self.size, self.stride) * np.maximum(self.depths.reshape(-1, 1), 0))


def _stride(pixels: int) -> int:
    return math.ceil(math.sqrt(pixels / _MOST_PIXELS)) or 1


@lru_cache(maxsize=64)
def _rays(lens: Lens, size: tuple[int, int], stride: int) -> Array:
    """To a depth of 1. An image that was shrunk after its CameraInfo was made has the same angle of view."""
    lens = lens.reframed(size, np.divide(size, lens.size).tolist())
    pixels = np.arange(0, size[0], stride) + 1j * np.arange(0, size[1], stride)[:, None]
    rays = lens.rays(pixels.ravel())
    return (rays @ OPTICAL_TO_BODY / np.where(rays[:, 2:] > 0.05, rays[:, 2:], np.nan)).astype(np.float32)
