"""Add up, replace and join the rows of arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hfusion_ros.arrays.kinds import Array


def sum_by(groups: Array, values: Array, count: int) -> Array:
    """Add up the rows of `values` that share a group."""
    totals = np.zeros((count, *values.shape[1:]))
    np.add.at(totals, groups, values)
    return totals


def with_row(rows: Array, number: int, value: Any) -> Array:
    """A copy in which one row is replaced, or added if `number` is the next."""
    return np.concatenate([rows[:number], np.array([value], rows.dtype), rows[number + 1 :]])


def joined(parts: Sequence[Array]) -> Array:
    """Of arrays of one kind of record. `concatenate` would compare their fields, which takes far longer."""
    return np.frombuffer(bytearray().join([part.tobytes() for part in parts]), parts[0].dtype)
