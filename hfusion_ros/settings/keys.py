"""The settings one by one, under their dotted keys."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import Field, fields, replace
from functools import reduce
from typing import Any, NamedTuple

from hfusion_ros.errors import InputError
from hfusion_ros.settings.schema import Settings


class Key(NamedTuple):
    path: tuple[str, ...]
    declaration: Field[Any]

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def meaning(self) -> str:
        return self.declaration.metadata["meaning"]

    @property
    def live(self) -> tuple[str, ...]:
        """The kinds of node in which it may change while they run."""
        return self.declaration.metadata["live"]

    @property
    def range(self) -> tuple[float, float] | None:
        return getattr(self.declaration.metadata["kind"], "range", None)

    def value(self, settings: Settings) -> Any:
        return reduce(_part, self.path, settings)

    def changed(self, settings: Settings, content: Any) -> Settings:
        """A copy with this key as a fleet file would give it. None is its default."""
        try:
            value = self.declaration.default if content is None else self.declaration.metadata["kind"](content)
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from None
        return _replaced(settings, self.path, value)


def keys_of(settings: Settings, sensor: str | None = None) -> list[Key]:
    """Those of the fleet, and of one sensor."""
    return [*_keys(settings, ()), *(_keys(settings.sensor(sensor), ("sensors", sensor)) if sensor else ())]


def _keys(section: Any, path: tuple[str, ...]) -> Iterator[Key]:
    for field in fields(section):
        if "kind" in field.metadata:
            yield Key((*path, field.name), field)
        elif "section" in field.metadata:
            yield from _keys(getattr(section, field.name), (*path, field.name))
        elif "sections" in field.metadata:
            for name, own in getattr(section, field.name).items():
                yield from _keys(own, (*path, field.name, name))


def _part(whole: Any, name: str) -> Any:
    return whole[name] if isinstance(whole, dict) else getattr(whole, name)


def _replaced(whole: Any, path: tuple[str, ...], value: Any) -> Any:
    if not path:
        return value
    change = {path[0]: _replaced(_part(whole, path[0]), path[1:], value)}
    return whole | change if isinstance(whole, dict) else replace(whole, **change)
