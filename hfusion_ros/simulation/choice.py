"""The scenes by name."""

from __future__ import annotations

from typing import Any

from hfusion_ros.errors import InputError
from hfusion_ros.simulation.lobby.flaws import parse_flaws
from hfusion_ros.simulation.lobby.scene import Lobby
from hfusion_ros.simulation.paper import PaperCase
from hfusion_ros.simulation.scene import Scene
from hfusion_ros.simulation.warehouse import Warehouse


def make_scene(name: str, seed: int, **options: Any) -> Scene:
    """`options` are the flags of `hfusion simulate`. Those that were not given are None."""
    given = {flag: value for flag, value in options.items() if value is not None}
    if name == "lobby":
        return Lobby(seed, parse_flaws(given.pop("flaw", ["all"])), **given)
    if lobby_only := given.keys() & {"flaw", "lidars", "clouds", "boxes"}:
        raise InputError(f"--{min(lobby_only)} is for the lobby")
    if name == "warehouse":
        return Warehouse(seed, **given)
    if given:
        raise InputError(f"--{next(iter(given))} is for the warehouse and the lobby; the paper's scenes are fixed")
    return PaperCase(int(name[-1]), seed)
