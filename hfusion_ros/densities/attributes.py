"""What a detector tells of each detection besides its place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Floats
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.errors import InputError

Columns = Mapping[str, Array]
"""Named arrays of numbers or of texts, for whatever has no field of its own."""

NO_COLUMNS: Columns = {}
_HIGHEST = 1e4  # m


class Attributes(NamedTuple):
    """In the world frame. What is unknown is NaN, an empty text, a whole number of 0, or no information."""

    classes: Array  # (m,) of str
    scores: Array  # (m,) on the detector's own scale
    sizes: Array  # (m, 3) length, width and height
    z: Array  # (m,) of the box's centre
    yaws: Array  # (m,) of its length
    velocities: Floats  # (m, 2)
    velocity_information: Floats  # (m, 2, 2): the inverse covariance, which for a Doppler speed has rank 1
    columns: Columns = NO_COLUMNS  # (m, ...) each. A filter that is moved leaves them as they are

    @classmethod
    def blank(cls, count: int) -> Attributes:
        scores, z, yaws = np.full((3, count), np.nan)
        velocities, information = np.zeros((count, 2)), np.zeros((count, 2, 2))
        return cls(np.full(count, "", object), scores, np.full((count, 3), np.nan), z, yaws, velocities, information)

    @classmethod
    def of(
        cls,
        *,
        classes: Sequence[str] | None = None,
        scores: Any = None,
        sizes: Any = None,
        z: Any = None,
        yaws: Any = None,
    ) -> Attributes:
        """From whichever are known, each with one entry for every detection."""
        words = None if classes is None else [str(word) for word in classes]
        given = {"classes": words, "scores": scores, "sizes": sizes, "z": z, "yaws": yaws}
        given = {name: values for name, values in given.items() if values is not None}
        attributes = cls.blank(max(map(len, given.values()), default=0))
        for name, values in given.items():
            column = getattr(attributes, name)
            if len(column) and np.shape(values) != column.shape:
                raise InputError(f"{name} must have the shape {column.shape}, not {np.shape(values)}")
            column[:] = np.reshape(values, column.shape)
        return attributes.cleaned()

    def cleaned(self) -> Attributes:
        """With impossible values made unknown. Detectors write a size of 0 for none."""
        scores, z, yaws = (np.where(np.isfinite(values), values, np.nan) for values in (self.scores, self.z, self.yaws))
        z[np.abs(z) > _HIGHEST] = np.nan
        sizes = np.where((self.sizes > 1e-3) & (self.sizes < 1e3), self.sizes, np.nan)
        return self._replace(scores=scores, sizes=sizes, z=z, yaws=yaws)

    @property
    def are_blank(self) -> bool:
        """But for the columns."""
        numbers = np.concatenate([self.scores, self.sizes.ravel(), self.z, self.yaws])
        return bool(np.isnan(numbers).all() and not any(self.classes) and not self.velocity_information.any())

    def take(self, rows: Array) -> Attributes:
        named = {name: values[rows] for name, values in self.columns.items()}
        return Attributes._make([*(values[rows] for values in self[:-1]), named])

    def placed(self, rows: Array, count: int) -> Attributes:
        """At these rows of a table that is otherwise blank."""
        table = Attributes.blank(count)
        named = {name: _unknown(count, values) for name, values in self.columns.items()}
        for column, values in zip((*table[:-1], *named.values()), (*self[:-1], *self.columns.values()), strict=True):
            column[rows] = values
        return table._replace(columns=named)

    def moved(self, motion: PlanarPose) -> Attributes:
        turning = PlanarPose(0j, motion.yaw)
        velocities, information = turning.carry_gaussians(self.velocities, self.velocity_information)
        return self._replace(yaws=self.yaws + motion.yaw, velocities=velocities, velocity_information=information)


def _unknown(count: int, like: Array) -> Array:
    return np.full((count, *like.shape[1:]), {"f": np.nan, "O": "", "U": ""}.get(like.dtype.kind, 0), like.dtype)
