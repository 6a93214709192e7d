"""What the detectors of lidars and of depth cameras find."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array

OBJECT = np.dtype([
    ("centre", complex),  # at the stamp. This and all below in the sensor's level frame
    ("axis", complex),  # this and the next two are NaN where they are not known
    ("size", float, 3),
    ("z", float),
    ("velocity", complex),
])  # fmt: skip
Objects = Annotated[Array, OBJECT]
