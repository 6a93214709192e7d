"""The flaws that the lobby can have, and how they are asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from hfusion_ros.errors import InputError
from hfusion_ros.settings.values import Kind, number, whole

PIECES_OF_FURNITURE = 12


@dataclass(frozen=True)
class Flaws:
    """The defaults are a world without any."""

    body_width: float = 0.0  # m, as far as bodies hide each other from cameras
    drift_std: float = 0.0  # m on each axis, of each robot's pose
    drift_std_deg: float = 0.0
    clock_ahead: float = 0.0  # s, of the last robot
    knock_shift: float = 0.0  # m by which one fixed camera is moved
    knock_deg: float = 0.0
    knock_time: float = 0.0  # s from the start
    furniture: int = 0  # pieces that the map lacks
    tilt_deg: float = 0.0  # by which one camera of image boxes looks further down than tf says
    sway_deg: float = 0.0  # by which those on robots pitch, as the floor and their braking make them


# For each flaw: its fields, each with its usual size and its range.
FLAWS: dict[str, dict[str, tuple[float, Kind]]] = {
    "occlusion": {"body_width": (0.5, number(0, 1))},
    "drift": {"drift_std": (0.15, number(0, 5)), "drift_std_deg": (2.5, number(0, 45))},
    "clock": {"clock_ahead": (0.15, number(-3600, 3600))},
    "knock": {
        "knock_shift": (0.4, number(0, 2)),
        "knock_deg": (4, number(-180, 180)),
        "knock_time": (10, number(0, 1e9)),
    },
    "furniture": {"furniture": (PIECES_OF_FURNITURE, whole(0, PIECES_OF_FURNITURE))},
    "tilt": {"tilt_deg": (3, number(-30, 30)), "sway_deg": (1, number(0, 10))},
}


def parse_flaws(texts: Sequence[str]) -> Flaws:
    """Each text is `none`, `all`, a flaw's name, or NAME=SIZE,SIZE. Sizes that are left out are the usual ones."""
    sizes: dict[str, float] = {}
    for text in texts:
        if text not in ("none", "all"):
            sizes |= _sizes(text)
    usual = {key: size for name in FLAWS for key, size in _sizes(name).items()} if "all" in texts else {}
    return Flaws(**(usual | sizes))  # type: ignore[arg-type]


def _sizes(text: str) -> dict[str, float]:
    name, equals, listed = text.partition("=")
    if name not in FLAWS:
        raise InputError(f"there is no flaw {name!r}; give --flaw once for each of {', '.join(FLAWS)}, or all or none")
    fields, given = FLAWS[name], listed.split(",") if equals else []
    usual = [size for size, _ in fields.values()]
    try:
        if len(given) > len(fields):
            raise ValueError("too many sizes")
        sizes = [*given, *usual[len(given) :]]
        return {key: kind(size) for (key, (_, kind)), size in zip(fields.items(), sizes, strict=True)}
    except ValueError as error:
        raise InputError(f"--flaw {name}: {error}; the usual is {name}={','.join(map(str, usual))}") from None
