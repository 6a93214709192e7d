"""Rewrites the tables of settings in docs/reference.md from their declarations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

from hfusion_ros.settings.loading import as_content
from hfusion_ros.settings.schema import SensorSettings, Settings

PAGE = Path(__file__).resolve().parents[1] / "docs/reference.md"


def rows(kind: type, prefix: str = "") -> Iterator[str]:
    for field in fields(kind):
        if "section" in field.metadata:
            yield from rows(field.metadata["section"], f"{prefix}{field.name}.")
        elif "sections" in field.metadata:
            yield from rows(field.metadata["sections"], f"{prefix}{field.name}.NAME.")
        elif field.metadata:
            default = "" if field.default in (None, "") else f"`{as_content(field.default)}`"
            choices = ", ".join(f"`{name}`" for name in getattr(field.metadata["kind"], "names", ()))
            meaning = field.metadata["meaning"] + (f" One of {choices}." if choices else "")
            live = ", ".join(field.metadata["live"])
            yield f"| `{prefix}{field.name}` | {default} | {meaning} | {live} |\n"


def updated(page: str) -> str:
    for name, kind in (("fleet", Settings), ("sensor", SensorSettings)):
        table = "| Key | Default | Meaning | Live in |\n|---|---|---|---|\n" + "".join(rows(kind))
        page = re.sub(f"(<!-- {name} -->).*?(<!-- end -->)", f"\\1\n\n{table}\n\\2", page, flags=re.DOTALL)
    return page


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
