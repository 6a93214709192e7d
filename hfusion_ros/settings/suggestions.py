"""Which key was meant by one that is misspelt, at the wrong level, or both."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import fields
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from hfusion_ros.settings.schema import SHARED, SensorSettings, Settings

KeyPath = tuple[str, ...]
Declaration = Mapping[str, Any]
EVERY = "*"
_SECTION: Declaration = {"section": None}
_LEAF_ALIKE, _ALIKE = 0.65, 0.75  # the likeness from which a word may be a slip for a key's last word, or for another
_PART = 0.85  # the likeness of a part to the whole
_SUPPORT, _STRAY = 0.3, 0.05  # what an earlier word adds if the key has it too, and takes if not
_WRONG_VALUE = 0.1  # what is taken if the key would refuse the value


class Match(NamedTuple):
    path: KeyPath
    objection: str | None  # to the value

    @property
    def key(self) -> str:
        return ".".join(self.path)


def likely_keys(typed: Sequence[str], value: Any, sensors: Collection[str], in_file: bool = False) -> list[Match]:
    """The best match, or those that match equally well. A file, unlike an override, may name a sensor of its own."""
    words = [word for part in typed for word in ([part] if part in sensors else part.split(".")) if word] or [""]
    if len(words) == 2 and words[0] == "sensors" and str(value).startswith("/") and "topic" not in words[1]:
        words.append("topic")  # a sensor's name, with its topic straight after it
    owner = _owner(words[:-1], sensors, in_file)
    declared = dict(_keys(Settings, (), _class_name(words[:-1]))) | dict(_keys(SensorSettings, owner))
    declared |= {("sensors",): _SECTION, (SHARED,): _SECTION}
    keys = [key for key in declared if _can_hold(declared[key], value)]
    matches = [Match(key, _objection(declared[key], value)) for key in keys]
    scores = [_score(words, match) for match in matches]
    return [match for match, score in zip(matches, scores, strict=True) if score == max(scores) > 0]


def is_key(path: Sequence[str], value: Any, sensors: Collection[str]) -> bool:
    """Whether it names a setting, or a section that can hold the value."""
    path = tuple(path)
    owner = path[:2] if path[0] == "sensors" and {*path[1:2]} <= {*sensors, EVERY} else (SHARED,)
    declared = dict(_keys(Settings, (), path[2] if len(path) > 2 else None)) | dict(_keys(SensorSettings, owner))
    declared[owner] = _SECTION
    return path in declared and _can_hold(declared[path], value)


def names_in(kind: type) -> list[str]:
    return [field.name for field in fields(kind)] + ([SHARED] if kind is Settings else [])


def sensor_names(content: Mapping[str, Any]) -> list[str]:
    """Those under a fleet file's `sensors`, without the settings that have strayed there."""
    sensors, keys = content.get("sensors"), dict(_keys(SensorSettings, ()))
    return [
        str(name)
        for name, own in (sensors.items() if isinstance(sensors, dict) else ())
        if isinstance(own, dict) and name != EVERY and not (own and all((name, key) in keys for key in own))
    ]


def _keys(kind: type, above: KeyPath, name: str | None = None) -> Iterator[tuple[KeyPath, Declaration]]:
    """Settings and sections. `name` stands where the user chooses one."""
    for field in fields(kind):
        path = (*above, field.name)
        if field.metadata:
            yield path, field.metadata
        if "section" in field.metadata:
            yield from _keys(field.metadata["section"], path, name)
        elif "sections" in field.metadata and name:
            yield (*path, name), _SECTION
            yield from _keys(field.metadata["sections"], (*path, name))


def _owner(words: Sequence[str], sensors: Collection[str], in_file: bool) -> KeyPath:
    """Where a sensor's key belongs, by the words in front of it."""
    if named := [word for word in words if word in sensors]:
        return "sensors", named[0]
    if any(_likeness(word, SHARED) >= _ALIKE for word in words):
        return (SHARED,)
    strange = [word for word in words if not _is_section(word)]
    if strange and in_file:
        return "sensors", strange[0]
    likeness, name = max(((_likeness(word, name), name) for word in strange for name in sensors), default=(0, ""))
    return ("sensors", name) if likeness >= _LEAF_ALIKE else (SHARED,) if in_file else ("sensors", EVERY)


def _class_name(words: Sequence[str]) -> str | None:
    is_meant = any(_likeness(word, name) >= _ALIKE for word in words for name in ("motion", "classes"))
    return next((word for word in reversed(words) if not _is_section(word)), None) if is_meant else None


def _is_section(word: str) -> bool:
    keys = [*_keys(Settings, ()), *_keys(SensorSettings, ())]
    names = [key[-1] for key, declared in keys if "kind" not in declared]
    return any(_likeness(word, name) >= _ALIKE for name in (*names, "sensors", EVERY))


def _score(words: Sequence[str], match: Match) -> float:
    """0 for no match. The last word decides, and the earlier ones choose among keys that end alike."""
    *earlier, last = words
    if (likeness := _last_likeness(last, match.path)) < _LEAF_ALIKE:
        return 0.0
    found = [max((_likeness(word, part) for part in match.path[:-1]), default=0.0) for word in earlier]
    support = sum(_SUPPORT * one if one >= _LEAF_ALIKE else -_STRAY for one in found)
    return likeness * (1 + support / max(len(found), 1)) - (_WRONG_VALUE if match.objection else 0.0)


def _last_likeness(word: str, key: KeyPath) -> float:
    """`fov_range` will do for `fov.range`, `clutter` for `clutter_per_scan`, and a section for each of its keys."""
    is_part = set(word.casefold().split("_")) <= set(key[-1].split("_")) or (len(key) > 1 and word == key[-2])
    joined = _likeness(word, "_".join(key[-2:])) - _STRAY if "_" in word or "-" in word else 0.0
    whole = max(_likeness(word, key[-1]), joined)
    return _PART if is_part and whole < 1 - _STRAY else whole


def _can_hold(declared: Declaration, value: Any) -> bool:
    return "kind" in declared or value is None or isinstance(value, dict)


def _objection(declared: Declaration, value: Any) -> str | None:
    try:
        if "kind" in declared and value is not None:
            declared["kind"](value)
    except ValueError as error:
        return str(error)
    return None


def _likeness(word: str, name: str) -> float:
    return SequenceMatcher(None, word[:200].casefold().replace("-", "_"), name.casefold().replace("-", "_")).ratio()
