"""The columns by which an object is recognised: the embedding of its looks, and the name on its tag."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Columns

TAG = "tag"
WIDEST = 256  # bytes of one detection's looks, as they are sent and kept
_LOOKS = "looks "  # and the width that the model gave them, since those of other widths are of other models


def packed(embeddings: Array) -> Columns:
    """At most WIDEST bytes for each row, with nearly the same angles between rows. A row of zeros stays one.

    Wider ones are folded with random signs: the count sketch of Charikar, Chen and Farach-Colton (2002).
    """
    (count, width), rows = embeddings.shape, _largest_as_one(embeddings)
    if width > WIDEST:
        rows = rows * _signs(width)
        rows = np.pad(rows, ((0, 0), (0, -width % WIDEST))) if width % WIDEST else rows
        rows = _largest_as_one(rows.reshape(count, -1, WIDEST).sum(1))
    return {f"{_LOOKS}{width}": np.rint(127 * rows).astype(np.int8)}


def looks_in(columns: Columns) -> tuple[str, Array] | None:
    """The name of their column, and its rows. A row of zeros is unknown."""
    for name, rows in columns.items():
        if name.startswith(_LOOKS) and rows.dtype == np.int8 and rows.ndim == 2 and 0 < rows.shape[1] <= WIDEST:
            return name, rows
    return None


def tags_in(columns: Columns) -> Array | None:
    """An empty one is unknown."""
    tags = columns.get(TAG)
    return tags if tags is not None and tags.dtype == object and tags.ndim == 1 else None


def _largest_as_one(rows: Array) -> Array:
    largest = np.abs(rows).max(1, keepdims=True)
    return np.asarray(rows / (largest + (largest == 0)))


@lru_cache(maxsize=4)
def _signs(width: int) -> Array:
    """The legacy generator gives the same numbers in every version of NumPy, and so on every robot."""
    return np.random.RandomState(width).choice(np.array([-1, 1], np.float32), width)
