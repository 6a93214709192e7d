"""Changed copies of frozen dataclasses, for those that are made at every scan."""

from __future__ import annotations

from typing import Any, TypeVar

Frozen = TypeVar("Frozen")


def changed(instance: Frozen, **values: Any) -> Frozen:
    """As `dataclasses.replace`, in a tenth of the time. The class must have no cached property: it is copied."""
    copy = object.__new__(type(instance))
    copy.__dict__.update(instance.__dict__, **values)
    return copy
