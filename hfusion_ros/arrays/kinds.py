"""The types of arrays."""

from __future__ import annotations

from typing import Annotated, Any

from numpy.typing import NDArray

Array = NDArray[Any]
# Compiled code reads the elements of these directly.
Floats = Annotated[Array, float]
Complexes = Annotated[Array, complex]
Integers = Annotated[Array, int]
Flags = Annotated[Array, bool]
NOWHERE = -1  # an index
TINY = 1e-300
