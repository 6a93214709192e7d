"""The commands and their flags."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from hfusion_ros.cli.commands import (
    Arguments,
    benchmark,
    calibrate,
    demo,
    evaluate,
    init,
    paper,
    play,
    replay,
    simulate,
    up,
)
from hfusion_ros.names import FUSION_NAME, VERSION

_FLAWS = (
    "of the lobby; may be repeated: all (the default), none, occlusion=WIDTH, drift=METRES,DEGREES, clock=SECONDS, "
    "knock=METRES,DEGREES,TIME, furniture=PIECES or tilt=DEGREES,DEGREES. Sizes may be left out"
)


class UsageError(Exception):
    """The words are no command."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{self.prog}: {message}")


def _within(kind: type, low: float, high: float = 1e9) -> Callable[[str], Any]:
    def number(text: str) -> Any:
        if not low <= kind(text) <= high:
            raise argparse.ArgumentTypeError(f"expected a number from {low:g} to {high:g}, not {text}")
        return kind(text)

    return number


def flags_by_command() -> dict[str, list[str]]:
    commands = next(action for action in parser()._actions if isinstance(action.choices, dict))
    assert isinstance(commands.choices, dict)
    return {name: list(own._option_string_actions) for name, own in commands.choices.items()}


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="hfusion", description="One shared picture of moving things, from many sensors.")
    top.add_argument("--version", action="version", version=f"hfusion {VERSION}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    shared: dict[str, dict[str, Any]] = {
        "bags": {"nargs": "+", "type": Path, "metavar": "BAG", "help": "a bag's folder or file; several are merged"},
        "--config": {"type": Path, "default": Path("fleet.yaml"), "help": "the fleet file (default: fleet.yaml)"},
        "--set": {"action": "append", "default": [], "metavar": "KEY=VALUE", "help": "override the fleet file"},
        "--force": {"action": "store_true", "help": "replace earlier output"},
        "--cutoff": {"type": _within(float, 1e-6), "help": "of the metrics, in m (default: reference.yaml's, or 1)"},
    }

    def command(run: Callable[[Arguments], None], *names: str, out: str | None = None) -> Callable[..., Any]:
        own = commands.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        own.set_defaults(run=run)
        for name in (*names, "--force") if out else names:
            own.add_argument(name, **shared[name])
        if out:
            own.add_argument("--out", type=Path, default=Path(out), help=f"where to write (default: {out})")
        return own.add_argument

    command(init, "bags", out="fleet.yaml")

    add = command(calibrate, "bags", "--config", out="calibrated.yaml")
    add("--sensor", action="append", default=[], help="find this one's pose although it has one; may be repeated")

    add = command(replay, "bags", "--set", "--cutoff", out="hfusion-replay")
    add("--config", type=Path, help="the fleet file (default: fleet.yaml, or else a draft as from init)")
    add("--start", type=_within(float, 0), default=0.0, metavar="S", help="seconds from the bag's beginning")
    add("--duration", type=_within(float, 1e-3), default=math.inf, metavar="S", help="replay only so many seconds")
    add("--truth", type=Path, help="a truth.csv, to score the tracks and chart their error")
    add("--no-report", action="store_true", help="write no report.html")
    add("--forecast", action="store_true", help="write forecasts.csv too, and put forecasts and risk into the report")
    add("--markers", action="store_true", help="put all that rviz or Foxglove needs into the output bag")
    add("--counts", action="store_true", help="print every count and each sensor's errors too")

    add = command(up, "--set")
    add("config", type=Path, help="the fleet file")
    add("--sensor", action="append", default=[], help="start only this sensor's filter; may be repeated")
    add("--fusion", action="store_true", help="start only the fusion node, and any --sensor")
    add("--namespace", default="", help="of the nodes, and so of the hfusion/ topics")
    add("--fusion-name", default=FUSION_NAME, help="the fusion node's; give each its own, if there are several")
    add("--use-sim-time", action="store_true", help="take the time from /clock")

    add = command(play, "bags")
    add("--rate", type=_within(float, 1e-3), default=1.0, help="times real time (default: 1)")
    add("--duration", type=_within(float, 0), default=math.inf, help="play only the first seconds")
    add("--loop", action="store_true", help="start again at the end")
    add("--wait", type=_within(float, 0), default=10.0, help="at most this many seconds for subscribers (default: 10)")

    add = command(demo, out="hfusion-demo")
    add("--duration", type=_within(float, 1, 3600), default=30.0, help="seconds (default: 30)")

    add = command(simulate, out="hfusion-scene")
    add(
        "scene",
        choices=("lobby", "warehouse", "corridor", "corners", "paper-case1", "paper-case2"),
        help="only the lobby has flaws",
    )
    add("--seed", type=_within(int, 0, 2**63), default=0, help="(default: 0)")
    add("--robots", type=_within(int, 1, 500), help="(default: 3 in the lobby, 4 in the warehouse)")
    add(
        "--people",
        type=_within(int, 0, 10_000),
        help="(default: 15 in the lobby, 12 in the warehouse, 10 in the corridor)",
    )
    add("--duration", type=_within(float, 0.1), help="seconds (default: 60, and 120 in the corridor and the corners)")
    add("--lidars", type=_within(int, 0, 500), help="robots in the lobby that have one for a camera (default: 1)")
    add("--clouds", type=_within(int, 0, 500), help="further robots in the lobby that have a 3-D lidar (default: 0)")
    add("--boxes", action="store_true", default=None, help="the lobby's cameras publish image boxes, and not points")
    add("--looks", type=_within(int, 2, 4096), metavar="WIDTH", help="the corridor's cameras publish embeddings")
    add("--tags", action="store_true", default=None, help="half of the corridor's people wear a radio's tags")
    add("--flaw", action="append", metavar="NAME[=SIZES]", help=_FLAWS)

    add = command(evaluate, "--cutoff")
    add("tracks", type=Path, help="a tracks.csv")
    add("truth", type=Path, help="a CSV file with time, id, x, y and, optionally, scored")
    add("--order", type=_within(float, 1, 10), default=1.0, help="the metrics' p (default: 1)")

    add = command(benchmark, "--set")
    add("folder", type=Path)
    add("--method", action="append", help="may be repeated (default: evidence, h-mmb and h-mphd)")

    add = command(paper, out="hfusion-paper")
    add("--runs", type=_within(int, 2), default=200, help="of each case (default: 200)")
    return top
