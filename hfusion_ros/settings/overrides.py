"""Changes to a fleet file's content from `--set`, launch's `set:=` and node parameters."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from hfusion_ros.errors import InputError
from hfusion_ros.settings.suggestions import EVERY, Match, is_key, likely_keys
from hfusion_ros.text_files import one_line, parse_yaml

_MISJOINED = re.compile(r"([^\s:=]*)\s*(?::=|:|=)?\s*(.*)", re.DOTALL)
_PARAMETER_NAME = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", re.ASCII)


class Override(NamedTuple):
    key: str
    value: Any
    text: str | None = None  # the value as it was typed; None from a parameter

    def applied(self, content: dict[str, Any]) -> dict[str, Any]:
        return _with_value(content, self.key, self.value)

    def written(self, key: str) -> str:
        """With that key, as it is typed in a shell."""
        if self.text is not None:
            return shlex.quote(f"{key}={self.text}")
        value = json.dumps(self.value, ensure_ascii=False, default=str)
        # ROS allows no `*` in a parameter's name.
        return shlex.quote(
            f"{key}:={value}" if _PARAMETER_NAME.fullmatch(key) else f"set:={json.dumps([f'{key}={value}'])}"
        )

    def blamed(self, fault: str) -> InputError:
        source = f"parameter {self.key}" if self.text is None else f"override {self.written(self.key)}"
        return InputError(one_line(f"the {source}: {fault}"))

    def key_fault(self, sensors: Collection[str]) -> str | None:
        """None if the key is sound, or if nothing better can be said of it than the parser does."""
        path = self.key.split(".")
        if is_key(path, self.value, sensors):
            return None
        matches = likely_keys(path, self.value, sensors)
        if len(path) > 2 and path[0] == "sensors" and is_key(["sensors", EVERY, *path[2:]], self.value, ()):
            if matches and EVERY not in matches[0].path:
                return f"there is no sensor {path[1]}; {self.advice(matches)}"
            known = ", ".join(sensors) or "none"
            return f"there is no sensor {path[1]}, and a new one needs a topic; the fleet file has {known}"
        return f"there is no such setting; {self.advice(matches)}" if matches else None

    def advice(self, matches: Sequence[Match]) -> str:
        """A value that would be refused next is not offered again."""
        objection = matches[0].objection
        meant = self._replace(value="VALUE", text=None if self.text is None else "VALUE") if objection else self
        question = f"did you mean {' or '.join(meant.written(match.key) for match in matches)}?"
        return f"{question} For {matches[0].key}, {objection}" if objection else question


def parse_override(override: str, sensors: Collection[str]) -> Override:
    key, equals, text = override.partition("=")
    if not equals or key.endswith(":"):
        raise InputError(
            one_line(f"an override is KEY=VALUE, not {shlex.quote(override)}; {_rejoined(override, sensors)}")
        )
    return Override(key.strip(), parse_yaml(text, one_line(f"the override {shlex.quote(override)}")), text)


def split_overrides(text: str) -> list[str]:
    """Those of launch's `set:=`. A space inside brackets, or in place of the `=`, does not end one."""
    overrides: list[str] = []
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(one_line(f"set: {str(error).lower()} in {text}")) from None
    for word in words:
        last = overrides[-1] if overrides else "="
        is_open = last.count("[") + last.count("{") > last.count("]") + last.count("}")
        if "=" not in word and (is_open or re.fullmatch(r"[^\s:=]+:?", last)):
            overrides[-1] += f" {word}"
        else:
            overrides.append(word)
    return overrides


def _rejoined(override: str, sensors: Collection[str]) -> str:
    """Advice for `key:value`, `key value`, `key:=value` or a key alone."""
    parts = _MISJOINED.fullmatch(override.strip())
    assert parts
    meant = Override(parts[1], None, parts[2] or "VALUE")
    with suppress(InputError):
        meant = meant._replace(value=parse_yaml(parts[2], ""))
    path = meant.key.split(".")
    is_sound = is_key(path, meant.value, sensors)
    matches = [Match(tuple(path), None)] if is_sound else likely_keys(path, meant.value, sensors)
    return meant.advice(matches) if matches else "one is motion.max_speed=3"


def _with_value(content: Any, key: str, value: Any) -> dict[str, Any]:
    """A copy with a dotted key set. `*` stands for every key at its level."""
    content = dict(content) if isinstance(content, dict) else {}
    head, _, rest = key.partition(".")
    for name in list(content) if head == EVERY else [head]:
        content[name] = _with_value(content.get(name), rest, value) if rest else value
    return content
