"""Learn how much bodies hide from a sensor: nearly all from a camera at body height, and little from a high one."""

from __future__ import annotations

from hfusion_ros.arrays import Floats, total
from hfusion_ros.compiled import compiled
from hfusion_ros.sensing.shadows import usual_opacity

_PRIOR_LOOKS = 30.0  # at a track: the weight of what is usual for its height
_REMEMBERED_LOOKS = 3000.0
_MOST = 0.98  # a head may always show


class Opacity:
    """A running least-squares line of detections against cover. Its slope over its intercept is the opacity.

    The intercept is the sensor's true pD over the configured one, so a wrong setting does not pass for shadow.
    """

    value: float
    _sums: tuple[float, float, float, float, float]  # of 1, x, x^2, y and x y

    def __init__(self, height: float) -> None:
        self.value = usual_opacity(height)
        shaded = _PRIOR_LOOKS * (1 - self.value)
        # As many looks in full shadow as in none.
        self._sums = 2 * _PRIOR_LOOKS, _PRIOR_LOOKS, _PRIOR_LOOKS, _PRIOR_LOOKS + shaded, shaded

    @compiled
    def learn(self, cover: Floats, detections: Floats, weights: Floats) -> None:
        """`detections` are 0 for a miss and 1 / pD for a hit."""
        (count, x, xx, y, xy), fading = self._sums, _REMEMBERED_LOOKS / (_REMEMBERED_LOOKS + total(weights))
        count, x, xx, y, xy = fading * count, fading * x, fading * xx, fading * y, fading * xy
        for row, weight in enumerate(weights):
            shade, found = cover[row], weight * detections[row]
            count, x, xx, y, xy = (
                count + weight,
                x + weight * shade,
                xx + weight * shade**2,
                y + found,
                xy + found * shade,
            )
        self._sums = count, x, xx, y, xy
        # The ridge keeps the opacity where it is when nothing has been in shadow for long.
        slope = (x * y / count - xy + self.value * y / count) / (xx - x * x / count + 1)
        intercept = (y + slope * x) / count
        if intercept > 0.1:  # a sensor that finds nothing tells nothing of shadows
            self.value = min(max(slope / intercept, 0.0), _MOST)
