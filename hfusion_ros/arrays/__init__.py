"""Array types, and the few index operations that every layer needs."""

from hfusion_ros.arrays.kinds import NOWHERE, TINY, Array, Complexes, Flags, Floats, Integers
from hfusion_ros.arrays.loops import (
    clamp,
    counted,
    descending,
    filled,
    index_of,
    is_sorted,
    locate,
    marked,
    product,
    scaled,
    total,
)
from hfusion_ros.arrays.pairs import (
    linked_sets,
    load_scipy,
    near_pairs,
)
from hfusion_ros.arrays.rows import joined, sum_by, with_row

__all__ = [
    "NOWHERE",
    "TINY",
    "Array",
    "Complexes",
    "Flags",
    "Floats",
    "Integers",
    "clamp",
    "counted",
    "descending",
    "filled",
    "index_of",
    "is_sorted",
    "joined",
    "linked_sets",
    "load_scipy",
    "locate",
    "marked",
    "near_pairs",
    "product",
    "scaled",
    "sum_by",
    "total",
    "with_row",
]
