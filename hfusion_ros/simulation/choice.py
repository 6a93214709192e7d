"""The scenes by name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from hfusion_ros.errors import InputError
from hfusion_ros.simulation.corners import Corners
from hfusion_ros.simulation.corridor import Corridor
from hfusion_ros.simulation.lobby.flaws import parse_flaws
from hfusion_ros.simulation.lobby.scene import Lobby
from hfusion_ros.simulation.paper import PaperCase
from hfusion_ros.simulation.scene import Scene
from hfusion_ros.simulation.warehouse import Warehouse

_PLAIN: dict[str, Callable[..., Scene]] = {"corridor": Corridor, "corners": Corners, "warehouse": Warehouse}
_SCENES = {
    "duration": ("warehouse", "lobby", "corridor", "corners"),
    "people": ("warehouse", "lobby", "corridor"),
    "robots": ("warehouse", "lobby"),
    **dict.fromkeys(("flaw", "lidars", "clouds", "boxes"), ("lobby",)),
    **dict.fromkeys(("looks", "tags"), ("corridor",)),
}


def make_scene(name: str, seed: int, **options: Any) -> Scene:
    """`options` are the flags of `hfusion simulate`. Those that were not given are None."""
    given = {flag: value for flag, value in options.items() if value is not None}
    for flag in given:
        if name not in _SCENES[flag]:
            fixed = "; the paper's scenes are fixed" * name.startswith("paper")
            raise InputError(f"--{flag} is for the {' and the '.join(_SCENES[flag])}{fixed}")
    if name == "lobby":
        return Lobby(seed, parse_flaws(given.pop("flaw", ["all"])), **given)
    return _PLAIN[name](seed, **given) if name in _PLAIN else PaperCase(int(name[-1]), seed)
