"""Bundle adjustment: the poses of cameras from their boxes, with each object's places and bias unknown.

Even one camera shows its pitch and roll, since only with the right ones does a walker keep one height; and its own
height, as far as people's is known. Places and biases are eliminated by the Schur complement (Triggs et al., 2000).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.shapes import shape_at
from hfusion_ros.sensing.camera.edges import Camera, Cue, box_at, cues_of, turned_edges
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.sensing.view import as_complex, as_points

X, Y, Z, ROLL, PITCH, YAW = range(6)  # of a change of pose. Its turns are about the world's axes
_NUDGE = 1e-5  # m and rad, for derivatives
_ROBUST = 2.0  # standard deviations at which a cue has half its weight
_STEPS, _SETTLED = 20, 0.3  # of Gauss and Newton's method, at most; and standard deviations, of the last
_DAMPING = 0.1  # 1/m^2, on the step of a place


class Sightings(NamedTuple):
    """Boxes (n,), in order of their cameras."""

    edges: Floats  # (n, 4, 4) in the frame of its camera's pose
    shapes: Floats
    cameras: Array  # these three are indices
    points: Array  # boxes of one object at one time share a point
    objects: Array
    offsets: Complexes  # of each from its point, for the time between them


class Scene(NamedTuple):
    poses: Sequence[Pose]  # over a ground at z = 0
    places: Complexes  # (points,)
    biases: Complexes  # (objects,)


class Anchors(NamedTuple):
    """What other sensors say of the points."""

    places: Complexes
    information: Floats  # (points, 2, 2), which is zero where they say nothing


class _Step:
    """The normal equations about a scene, reduced to the changes (6 cameras,) of the poses.

    Each box counts by `weight`, for errors that linger.
    """

    def __init__(
        self, seen: Sightings, scene: Scene, cameras: Sequence[Camera], weight: float, anchors: Anchors | None = None
    ) -> None:
        self._scene, points, objects, size = scene, len(scene.places), len(scene.biases), 6 * len(cameras)
        terms = _terms(seen, scene, cameras)
        terms = terms * np.sqrt(weight / (1 + (terms[..., -1:] / _ROBUST) ** 2))
        # Each box's columns are its place, its bias, its camera and its residual.
        squares = terms.swapaxes(1, 2) @ terms
        columns = np.column_stack([6 * seen.cameras[:, None] + np.arange(6), np.full(len(terms), size)])
        whole = np.zeros((size + 1, size + 1))
        np.add.at(whole, (columns[:, :, None], columns[:, None]), squares[:, 4:, 4:])
        by_point = _gathered(squares[:, :2], seen.points, points, columns, size)
        by_object = _gathered(squares[:, 2:4], seen.objects, objects, columns, size)[..., 2:]

        by_point[..., :2] += _DAMPING * weight * np.eye(2)
        if anchors:
            by_point[..., :2] += anchors.information
            by_point[..., -1] += (anchors.information @ as_points(scene.places - anchors.places)[..., None])[..., 0]
        self._owners, usual = np.zeros(points, int), np.ones((objects, 2))
        self._owners[seen.points], usual[seen.objects] = seen.objects, seen.shapes[:, :2]
        information = np.column_stack([usual[:, 1] ** -2, np.ones(objects)])
        offsets = as_points(scene.biases - usual[:, 0])
        information[:, 0] /= 1 + information[:, 0] * (offsets[:, 0] / _ROBUST) ** 2
        by_object[:, [0, 1], [0, 1]] += information
        by_object[..., -1] += information * offsets

        self._of_places = np.linalg.solve(by_point[..., :2], by_point[..., 2:])
        np.subtract.at(by_object, self._owners, by_point[..., 2:4].swapaxes(1, 2) @ self._of_places)
        self._of_biases = np.linalg.solve(by_object[..., :2], by_object[..., 2:])
        whole -= by_point[..., 4:].reshape(-1, size + 1).T @ self._of_places[..., 2:].reshape(-1, size + 1)
        whole -= by_object[..., 2:].reshape(-1, size + 1).T @ self._of_biases.reshape(-1, size + 1)
        self.information, self.pull = whole[:-1, :-1], -whole[:-1, -1]

    def moved(self, changes: Array) -> Scene:
        """With these changes of the poses, and the places and biases that suit them."""
        poses, places, biases = self._scene
        of_biases = -self._of_biases @ (known := np.append(changes, 1.0))
        of_places = -(self._of_places[..., :2] @ of_biases[self._owners, :, None])[..., 0]
        of_places -= self._of_places[..., 2:] @ known
        poses = [changed_pose(pose, change) for pose, change in zip(poses, changes.reshape(-1, 6), strict=True)]
        return Scene(poses, places + as_complex(of_places), biases + as_complex(of_biases))


def adjusted(
    seen: Sightings,
    scene: Scene,
    cameras: Sequence[Camera],
    weight: float,
    variances: Array,
    anchors: Anchors | None = None,
    so_far: Array | None = None,
) -> tuple[Sequence[Pose], Array]:
    """The likeliest poses, and the covariance of their changes.

    The prior `variances` are about the poses of the scene, less the changes that it has had `so_far`.
    """
    changes = np.zeros(len(variances)) if so_far is None else so_far
    for _ in range(_STEPS):
        step = _Step(seen, scene, cameras, weight, anchors)
        covariance = np.linalg.inv(step.information + np.diag(1 / variances))
        change = covariance @ (step.pull - changes / variances)
        scene, changes = step.moved(change), changes + change
        if (change**2 < _SETTLED**2 * np.diag(covariance)).all():
            break
    return scene.poses, covariance


def changed_pose(pose: Pose, change: Array) -> Pose:
    return Pose(from_euler(*change[ROLL:].tolist()) @ pose.rotation, pose.translation + change[:ROLL])


def _terms(seen: Sightings, scene: Scene, cameras: Sequence[Camera]) -> Floats:
    """(n, 3, 11): the whitened gradients and residuals of each box's bearing, head and feet."""
    terms = np.empty((len(seen.edges), 3, 11))
    for number, (pose, camera) in enumerate(zip(scene.poses, cameras, strict=True)):
        rows = slice(*seen.cameras.searchsorted([number, number + 1]))
        places = scene.places[seen.points[rows]] + seen.offsets[rows] - pose.planar.place
        biases = scene.biases[seen.objects[rows]]
        nudged = (changed_pose(pose, _NUDGE * change) for change in np.eye(6)[Z:])
        cues, *others = (
            _cues(turned_edges(seen.edges[rows], turn), seen.shapes[rows], camera._replace(height=z), places, biases)
            for turn, (_, _, z) in (pose, *nudged)
        )
        slopes = ((other[..., 4:] - cues[..., 4:]) / _NUDGE for other in others)
        terms[rows] = np.concatenate([cues[..., :4], -cues[..., :2], *slopes, cues[..., 4:]], 2)
    return terms


@compiled
def _cues(edges: Floats, shapes: Floats, camera: Camera, places: Complexes, biases: Complexes) -> Floats:
    values = np.empty((len(edges), 3, 5))
    for row, place in enumerate(places):
        cues = cues_of(box_at(edges, row, 1.0, shape_at(shapes, row), camera), camera, place, biases[row], 0j)
        _put(values, row, 0, cues.bearing)
        _put(values, row, 1, cues.head)
        _put(values, row, 2, cues.feet)
    return values


@inlined
def _put(values: Floats, row: int, index: int, cue: Cue) -> None:
    scale = 1 / cue.variance**0.5
    values[row, index, 0], values[row, index, 1] = scale * cue.by_place.real, scale * cue.by_place.imag
    values[row, index, 2], values[row, index, 3] = scale * cue.by_bias.real, scale * cue.by_bias.imag
    values[row, index, 4] = scale * cue.residual


def _gathered(rows: Array, owners: Array, count: int, columns: Array, size: int) -> Array:
    """Two rows of each box's normal equations, added up by owner, with the cameras' columns in their places."""
    width = 4 + size + 1
    places = np.column_stack([np.tile(np.arange(4), (len(rows), 1)), 4 + columns])
    cells = (2 * owners[:, None, None] + np.arange(2)[:, None]) * width + places[:, None]
    return np.bincount(cells.ravel(), rows.ravel(), count * 2 * width).reshape(count, 2, width)
