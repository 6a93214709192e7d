"""Whether a detector's numbers can be metres."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.drafting.estimates import Estimates, rounded
from hfusion_ros.drafting.survey import Survey

_FAR = 100.0  # m: one metre, in centimetres
_FASTEST = 50.0  # m/s, on the ground
_LEAST_RATE = 2.0  # Hz. Sensors that watch ships and aircraft are slower
_FROM_NOISE = 0.3  # of the noise times the rate: the speed that is estimated for something that stands


def doubt_of_units(survey: Survey, estimates: Estimates) -> str | None:
    """Some sensors do see for kilometres. But then their objects neither outrun a car, nor jitter as fast."""
    distance, rate = float(np.median(survey.ranges)), survey.rate
    noise = math.hypot(estimates.range_std, estimates.bearing_std * distance)
    speed = max(estimates.speeds.values(), default=0.0) - _FROM_NOISE * noise * rate
    if distance < _FAR or rate < _LEAST_RATE or (pace := max(speed, estimates.range_std * rate)) < _FASTEST:
        return None
    return (
        f"its units seem to be centimetres or millimetres, since its objects would be {rounded(distance):.0f} m away "
        f"and move at {rounded(pace):.0f} m/s; have its detector publish metres"
    )
