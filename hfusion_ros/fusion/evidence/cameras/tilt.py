"""Learn a camera's height, roll and pitch, from the boxes of the last half minute.

Most cameras stand as they are said to, and no detector draws its boxes just as the model has them. So the prior is a
spike and a slab: each of the three is right, or else is far off. Nothing is corrected until the boxes clearly need it.
"""

from __future__ import annotations

import math
from itertools import product
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.matrix import MATRIX, ZERO, Matrix, diagonal, matrix_in, store_matrix
from hfusion_ros.densities.shapes import Shape
from hfusion_ros.fusion.base import TiltError
from hfusion_ros.fusion.evidence.cameras.horizon import SWAY
from hfusion_ros.fusion.evidence.cameras.pairing import BoxScan
from hfusion_ros.fusion.evidence.tracks.life_cycle import JUST_SEEN, LIKELY
from hfusion_ros.fusion.evidence.tracks.table import SIGHTINGS, Track
from hfusion_ros.sensing.camera.adjustment import PITCH, Anchors, Scene, Sightings, Z, adjusted, changed_pose
from hfusion_ros.sensing.camera.edges import Camera
from hfusion_ros.sensing.camera.fitting import NO_FEET, NO_WIDTH, judge
from hfusion_ros.sensing.pose import Pose

LEVEL_FLOOR = math.radians(0.12)  # the standard deviation of the slope from a fixed camera to an object
_BOXES, _OLDEST = 400, 30.0  # that are kept; and s
_APART = 0.19  # s between the scans that are sampled, at least
_FEWEST = 20  # boxes
_WEIGHT = 0.6  # of a box, since its errors linger
_SOON, _SELDOM = 1.0, 10.0  # s between solutions: while they change, and once they have settled
_PLACEMENT = np.array([0.5, 0.5, 0.05]) ** 2  # variances of x, y and yaw, which the pose graph corrects
_HABITS = np.array([0.02, math.radians(0.4), math.radians(0.4)])  # what a detector's pass for; a share, and rad
_HILLS = np.hypot(_HABITS, [0.05, SWAY, SWAY])  # with the ground that a robot crosses
_JUMP = np.array([0.1, math.radians(1), math.radians(1)])  # m and rad
_SLAB = np.array([0.12, math.radians(3), math.radians(3)])  # likewise: the standard deviations of a real error
_WRONG = 0.05  # the probability of each
_CHOICES = np.array(list(product((False, True), repeat=3)))
_OTHERS_STD = 0.15  # m that another sensor's place is off by, for long
_TILT, _PLANAR = slice(Z, PITCH + 1), [0, 1, 5]
_SAMPLE = np.dtype([
    ("time", float),  # -inf in an unused slot
    ("key", np.int64),
    ("edges", float, (4, 4)),  # as they were sent
    ("shape", float, len(Shape._fields)),
    ("place", complex),  # these three are in the camera's level frame
    ("anchor", complex),
    ("information", MATRIX),
    ("height", float),
])  # fmt: skip


class Tilt:
    _samples: Annotated[Array, _SAMPLE]
    _count: int

    def __init__(self) -> None:
        self.correction = self._told = np.zeros(3)  # m, and rad about the level frame's x and y
        self.stds = math.sqrt(_WRONG) * _SLAB  # likewise, but the first as a share of its height
        self.scale_std = float(_SLAB[0])  # what association allows for that, until other sensors have checked it
        self._scales: Array | None = None  # from those to the units of the correction, once that has been sought
        self._samples, self._count = np.zeros(_BOXES, _SAMPLE), 0
        self._samples["time"] = self._sampled = self._due = -math.inf

    def learn(self, scan: BoxScan, sent: Floats, association: Association, on_a_robot: bool) -> None:
        time = scan.frame.time
        if time - self._sampled > max(_APART, len(association.rows) * _OLDEST / _BOXES / 2):
            self._sampled = time
            self._sample(scan, sent, association)
        if time > self._due and np.count_nonzero(recent := self._samples["time"] > time - _OLDEST) >= _FEWEST:
            before = self.correction
            camera = scan.camera if on_a_robot else scan.camera._replace(slope_std=LEVEL_FLOOR)
            self._solve(self._samples[recent], camera, _HILLS if on_a_robot else _HABITS)
            is_settled = self._count > _BOXES / 4 and (np.abs(self.correction - before) < _HABITS / 2).all()
            self._due = time + (_SELDOM if is_settled else _SOON)

    @property
    def error(self) -> TiltError | None:
        return None if self._scales is None else TiltError(-self.correction, self._scales * self.stds)

    @property
    def is_corrected(self) -> bool:
        return bool(self._told.any())

    def has_jumped(self) -> bool:
        """Since this was last so: by so much that the pose graph will have taken the old error for one of place."""
        if jumped := bool((np.abs(self.correction - self._told) > _JUMP).any()):
            self._told = self.correction
        return jumped

    @compiled
    def _sample(self, scan: BoxScan, sent: Floats, association: Association) -> None:
        samples, records, keys = self._samples, scan.anywhere.tracks.records, scan.anywhere.tracks.keys
        (sensor, time, centre, back, _, _, _), shapes = scan.frame, scan.shapes
        for pair, row in enumerate(association.rows):
            column, track = association.columns[pair], records[row]
            if track["existence"] * (1 - track["clutter"]) * association.certainty[pair] < LIKELY:
                continue
            box, cues, prior = scan.seen(row, column)
            _, reading, belief = judge(box, cues, prior, prior)
            if not (box.is_cut() or NO_WIDTH <= reading <= NO_FEET):
                slot, self._count = self._count % _BOXES, self._count + 1
                sample, (anchor, information) = samples[slot], _by_others(track, sensor, time)
                sample["time"], sample["key"], sample["height"] = time, keys[row], belief.velocity.real
                sample["place"], sample["anchor"] = back * belief.position, back * (anchor - centre)
                store_matrix(sample["information"], information.turned(back))
                samples["edges"][slot, :], samples["shape"][slot, :] = sent[column, :], shapes[column, :]

    def _solve(self, samples: Array, camera: Camera, unexplained: Array) -> None:
        objects, count = np.unique(samples["key"], return_inverse=True)[1], len(samples)
        seen = Sightings(
            samples["edges"],
            samples["shape"],
            np.zeros(count, int),
            np.arange(count),
            objects,
            np.zeros(count, complex),
        )
        anchors = Anchors(samples["anchor"], _WEIGHT * samples["information"])
        scales, so_far, variances = np.array([camera.height - self.correction[0], 1, 1]), np.zeros(6), np.empty(6)
        so_far[_TILT], variances[_TILT], variances[_PLANAR] = self.correction, (scales * _SLAB) ** 2, _PLACEMENT
        pose = changed_pose(Pose(np.eye(3), np.array([0.0, 0.0, scales[0]])), so_far)
        scene = Scene([pose], samples["place"], np.bincount(objects, samples["height"]) / np.bincount(objects) + 0j)
        (pose,), covariance = adjusted(seen, scene, [camera], _WEIGHT, variances, anchors, so_far)
        estimate = np.array([pose.translation[2] / scales[0] - 1, *pose.tilt])
        covariance = covariance[_TILT, _TILT] / np.outer(scales, scales)
        correction, stds = spike_and_slab(estimate, covariance, unexplained)
        if np.isfinite(correction).all():
            self.correction, self.stds, self._scales = scales * correction.clip(-0.5, 0.5), stds, scales
            self.scale_std = max(math.sqrt(covariance[0, 0]), float(stds[0]))


def spike_and_slab(estimate: Array, covariance: Array, unexplained: Array) -> tuple[Array, Array]:
    """The posterior's mean and standard deviations, from those under the slab alone.

    `unexplained` are the standard deviations of what other causes add to the estimate, however many boxes there are.
    """
    information = np.linalg.inv(covariance) - np.diag(_SLAB**-2) + 1e-6 * np.eye(3)
    measured = np.linalg.solve(information, np.linalg.solve(covariance, estimate))
    priors = _CHOICES[:, None] * np.diag(_SLAB**2)
    totals = priors + np.linalg.inv(information) + np.diag(unexplained**2)
    gains = priors @ (inverses := np.linalg.inv(totals))
    logs = _CHOICES.sum(1) * math.log(_WRONG) - 0.5 * (inverses @ measured @ measured + np.linalg.slogdet(totals)[1])
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    means, variances = gains @ measured, np.diagonal(priors - gains @ priors, axis1=1, axis2=2)
    return (mean := weights @ means), np.sqrt(weights @ (variances + (means - mean) ** 2).clip(0))


@inlined
def _by_others(track: Track, sensor: int, time: float) -> tuple[complex, Matrix]:
    """Where the other sensors have just found it, with the information of that."""
    information, pull = ZERO, 0j
    for slot in range(SIGHTINGS):
        seen = track["sightings"][slot]
        if seen["share"] > 0 and seen["sensor"] != sensor and abs(time - seen["time"]) < JUST_SEEN:
            own = (matrix_in(seen["noise"]) + diagonal(_OTHERS_STD**2, _OTHERS_STD**2)).inverse()
            information += own
            pull += own.apply(seen["place"] + (time - seen["time"]) * track["velocity"])
    return information.inverse().apply(pull) if information.xx > 0 else track["place"], information
