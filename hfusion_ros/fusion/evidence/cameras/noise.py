"""Learn how well a detector draws the sides, the top and the bottom of its boxes. They differ fivefold."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, clamp
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.kalman import Gaussian
from hfusion_ros.fusion.evidence.cameras.pairing import BoxScan
from hfusion_ros.fusion.evidence.measurement.noise import CLIPPED
from hfusion_ros.fusion.evidence.tracks.life_cycle import TRUSTED
from hfusion_ros.sensing.camera.edges import Camera, Cue
from hfusion_ros.sensing.camera.fitting import WHOLE, judge, residual_of, variance_of

_PRIOR_BOXES, _REMEMBERED_BOXES = 10.0, 500.0
_STDS = (0.015, 0.15)  # of a box's size
_UNSEEN = 0.5  # the share of an edge's variance that lingers, and so does not show against its track


class EdgeNoise:
    stds: Floats  # as in `Camera`
    _samples: Floats

    def __init__(self) -> None:
        self.stds, self._samples = np.array(Camera(0.0, 0.0)[2:]), np.zeros(3)

    @compiled
    def learn(self, scan: BoxScan, association: Association) -> None:
        """By Fisher scoring, on each cue's residual against the track and the other cues."""
        existence = scan.anywhere.existence
        for pair, row in enumerate(association.rows):
            box, cues, prior = scan.seen(row, association.columns[pair])
            if existence[row] > TRUSTED and not box.is_cut():
                _, reading, belief = judge(box, cues, prior, prior)
                if reading == WHOLE:
                    self._adapt(0, _surprise(cues.bearing, prior, belief))
                    self._adapt(1, _surprise(cues.head, prior, belief))
                    self._adapt(2, _surprise(cues.feet, prior, belief))

    @inlined
    def _adapt(self, edge: int, surprise: tuple[float, float]) -> None:
        (square, share), stds, samples = surprise, self.stds, self._samples
        samples[edge] = min(samples[edge] + share**2, _REMEMBERED_BOXES)
        step = share * (min(square, CLIPPED**2) / (1 - _UNSEEN) - 1) / (_PRIOR_BOXES + samples[edge])
        stds[edge] = clamp(stds[edge] * math.exp(step), _STDS[0], _STDS[1])


@inlined
def _surprise(cue: Cue, at: Gaussian, belief: Gaussian) -> tuple[float, float]:
    """Its normalised squared residual if it were left out, and the share of that which is its own noise."""
    share = max(1 - variance_of(cue, belief) / cue.variance, 1e-6)
    return residual_of(cue, at, belief) ** 2 / (cue.variance * share), share
