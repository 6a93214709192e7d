"""How the command speaks to its user."""

from __future__ import annotations

import shlex
import sys


def warn(text: str) -> None:
    print(f"hfusion: warning: {text}", file=sys.stderr)


def command_line(*words: object) -> str:
    """One that can be pasted into a shell."""
    return f"`{shlex.join(['hfusion', *map(str, words)])}`"
