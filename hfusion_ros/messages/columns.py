"""Our Columns message: named arrays that go with a density."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.densities.bernoulli import as_multi_bernoulli
from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Report
from hfusion_ros.messages.checks import require
from hfusion_ros.messages.common import Fields, header_fields, seconds
from hfusion_ros.pipeline.centre.supplements import ColumnSet

COLUMNS = "hfusion_ros/msg/Columns"
_TEXT = "text"
_WHOLE = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_NUMBERS = ("bool", *_WHOLE, "float16", "float32", "float64")
_MOST_AXES = 4


def columns_fields(report: Report, frame: str, always: bool = False) -> Fields | None:
    """None if there is nothing to say, unless `always`. Only the rows in which something is known are sent."""
    columns, fields = [_column_fields(name, values, False) for name, values in report.columns.items()], {}
    if (attributes := getattr(report.density, "attributes", None)) and attributes.columns:
        rows = np.flatnonzero(np.any([_is_known(values) for values in attributes.columns.values()], 0))
        columns += [_column_fields(name, values[rows], True) for name, values in attributes.columns.items()]
        fields = {"labels": as_multi_bernoulli(report.density).labels[rows]}
    return {"header": header_fields(report.time, frame), "columns": columns} | fields if columns or always else None


def _is_known(values: Array) -> Array:
    known = np.isfinite(values) if values.dtype.kind == "f" else values != ("" if values.dtype.kind in "OU" else 0)
    return np.asarray(known.any(tuple(range(1, known.ndim))))


def _column_fields(name: str, values: Array, by_label: bool) -> Fields:
    fields = {"name": name, "by_label": by_label, "shape": list(values.shape)}
    if values.dtype.kind in "OU":
        return fields | {"type": _TEXT, "texts": values.ravel().tolist()}
    data = values.astype(values.dtype.newbyteorder("<")).tobytes()
    return fields | {"type": values.dtype.name, "data": np.frombuffer(data, np.uint8)}


def read_columns(message: Any, sender: str) -> ColumnSet:
    limits.refuse_above(len(message.labels), limits.COMPONENTS_PER_MESSAGE, f"labels in the columns from {sender}")
    limits.refuse_above(len(message.columns), limits.COLUMNS, f"columns from {sender}")
    per_label = sum(_row_size(column) for column in message.columns if column.by_label)
    limits.refuse_above(per_label, limits.VALUES_PER_LABEL, f"values for one object in the columns from {sender}")
    found = ColumnSet(seconds(message.header.stamp), np.array(message.labels, np.uint64).astype(np.int64), {}, {})
    for column in (column for column in message.columns if column.type in (_TEXT, *_NUMBERS)):
        try:
            values = _read_column(column, len(found.labels))
        except ValueError as error:
            cause = f"the column {column.name[:30]!r} from {sender} has {error}"
            raise Refusal("bad density", f"{cause}; check that node") from None
        (found.by_label if column.by_label else found.of_the_scan)[column.name] = values
    return found


def _row_size(column: Any) -> int:
    return math.prod(max(int(length), 1) for length in column.shape[1 : _MOST_AXES + 1])


def _read_column(column: Any, labels: int) -> Array:
    shape = tuple(map(int, column.shape))
    require(not column.by_label or shape[:1] == (labels,), "not one row for each label")
    require(len(shape) <= _MOST_AXES and _row_size(column) <= limits.GRID_CELLS, "too large a row")
    if column.type == _TEXT:
        require(len(column.texts) == math.prod(shape), "texts that do not fit its shape")
        return np.array(list(column.texts), object).reshape(shape)
    kind = np.dtype(column.type).newbyteorder("<")
    require(len(column.data) == math.prod(shape) * kind.itemsize, "data that do not fit its shape")
    return np.frombuffer(bytes(column.data), kind).astype(column.type).reshape(shape)
