"""From words that are no command, the one that was meant."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from pathlib import Path

from hfusion_ros.cli.arguments import UsageError, flags_by_command, parser

_TAKE_TEXT = ("--set", "--out", "--config", "--truth", "--sensor")
_HELP = {"-h", "--help", "--version"}


def suggested_command(words: Sequence[str]) -> list[str] | None:
    """None unless a likely repair is a valid command."""
    flags = flags_by_command()
    if not words or _HELP & set(words):
        return None
    if Path(words[0]).exists() and words[0] not in flags:
        words = ["replay", *words]
    command = _closest(words[0], list(flags))
    repair = [command, *_with_flags(words[1:], flags.get(command, []))]
    try:
        bags = vars(parser().parse_args(repair)).get("bags", ())
    except UsageError:
        return None
    return None if any(map(is_no_bag, map(str, bags))) else repair


def is_no_bag(word: str) -> bool:
    """Whether it is a fleet file or an override, which the parser takes for one more bag if it lacks its flag."""
    return _is_fleet_file(word) or ("=" in word and not Path(word).exists())


def _is_fleet_file(word: str) -> bool:
    return Path(word).suffix in (".yaml", ".yml") and Path(word).name != "metadata.yaml"


def _with_flags(words: Sequence[str], flags: list[str]) -> list[str]:
    """Misspelt flags are corrected, and values get the flag or the `=` that they lack."""
    repair: list[str] = []
    for word in words:
        (name, equals, value), last = word.partition("="), repair[-1] if repair else ""
        if word.startswith("--") and "." not in name:
            repair.append(_closest(name, [flag for flag in flags if flag not in _HELP]) + equals + value)
        elif repair[-2:-1] == ["--set"] and "=" not in last:
            repair[-1] += f"={word}"
        elif last in _TAKE_TEXT:
            repair.append(word)
        elif equals and "--set" in flags:
            repair += "--set", f"{name.lstrip('-').removesuffix(':')}={value}"
        elif _is_fleet_file(word) and (flag := next((one for one in ("--config", "--out") if one in flags), None)):
            repair += flag, word
        else:
            repair.append(word)
    return repair


def _closest(word: str, known: list[str]) -> str:
    return next(iter(difflib.get_close_matches(word, known, 1, 0.7)), word)
