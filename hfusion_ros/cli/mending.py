"""From words that are no command, the one that was meant."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Sequence
from pathlib import Path

from hfusion_ros.cli.arguments import UsageError, flags_by_command, parser

_HELP = {"-h", "--help", "--version"}


def mended(words: Sequence[str]) -> list[str] | None:
    """None unless a likely repair is a valid command."""
    flags = flags_by_command()
    if not words or _HELP & set(words):
        return None
    if Path(words[0]).exists() and words[0] not in flags:
        words = ["replay", *words]
    command = _closest(words[0], list(flags))
    repair = [command, *_with_flags(words[1:], flags.get(command, []))]
    try:
        parser().parse_args(repair)
    except UsageError:
        return None
    return repair


def _with_flags(words: Sequence[str], flags: list[str]) -> Iterator[str]:
    """Misspelt flags are corrected, and an override gets the --set that it lacks."""
    for previous, word in zip(["", *words], words, strict=False):
        name, equals, value = word.partition("=")
        if word.startswith("--") and "." not in name:
            yield _closest(name, [flag for flag in flags if flag not in _HELP]) + equals + value
        elif equals and "--set" in flags and not difflib.get_close_matches(previous, ["--set"]):
            yield from ("--set", f"{name.lstrip('-').removesuffix(':')}={value}")
        else:
            yield word


def _closest(word: str, known: list[str]) -> str:
    return next(iter(difflib.get_close_matches(word, known, 1, 0.7)), word)
