"""The `hfusion` command. Each command imports what it needs, so that `--help` is quick and replay needs no ROS."""

from __future__ import annotations

import argparse
import gc
import math
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from hfusion_ros.errors import InputError
from hfusion_ros.names import FUSION_NAME

Arguments = argparse.Namespace
_NEEDS_ROS = (
    "this command needs ROS 2 and the built package: source them, or run `make setup` and `source .workspace/activate`"
)
_FLAWS = (
    "of the lobby; may be repeated: all (the default), none, occlusion=WIDTH, drift=METRES,DEGREES, clock=SECONDS, "
    "knock=METRES,DEGREES,TIME or furniture=PIECES. Sizes may be left out"
)
_ROS_PACKAGES = ("rclpy", "ament_index_python", "rcl_interfaces", "hfusion_ros")  # the last for its built messages


def warn(text: str) -> None:
    print(f"hfusion: warning: {text}", file=sys.stderr)


def replay(arguments: Arguments) -> None:
    """Track a recording. Needs no ROS."""
    from hfusion_ros.evaluation.metrics import Truth
    from hfusion_ros.replay.run import replay
    from hfusion_ros.report.results import write_results
    from hfusion_ros.settings.loading import load_settings, suspicious_values

    settings = load_settings(arguments.config, arguments.set)
    for warning in suspicious_values(settings):
        warn(warning)
    truth = Truth.read(arguments.truth, arguments.cutoff) if arguments.truth else None
    gc.freeze()  # or every full collection would go through all that has been imported
    started, bags, out = time.perf_counter(), arguments.bags, arguments.out
    with write_results(out, settings, not arguments.no_report, arguments.force) as results:
        findings, failure = replay(bags, settings, results, warn, arguments.markers)
        summary = results.finish(", ".join(map(str, bags)), findings, truth, warn)
    elapsed = time.perf_counter() - started
    print(f"{summary}\n{results.tracks} tracks in {results.outputs} outputs, replayed in {elapsed:.1f} s, are in {out}")
    if failure:
        raise InputError(failure)


def init(arguments: Arguments) -> None:
    """Write a fleet file for a recording."""
    from hfusion_ros.drafting.draft import draft_fleet_file

    _write_fleet_file(arguments, partial(draft_fleet_file, arguments.bags, warn), "check the lines marked GUESS, then")


def calibrate(arguments: Arguments) -> None:
    """Find the poses of fixed sensors that have none, from people who walk about."""
    from hfusion_ros.drafting.poses.calibrate import calibrate

    say = partial(print, file=sys.stderr if str(arguments.out) == "-" else sys.stdout)
    inputs = arguments.bags, arguments.config, arguments.sensor, arguments.out.parent
    _write_fleet_file(arguments, partial(calibrate, *inputs, say, warn), "with it as --config,")


def _write_fleet_file(arguments: Arguments, make: Callable[[], str], advice: str) -> None:
    if str(arguments.out) == "-":
        print(make(), end="")
        return
    if arguments.out.exists() and not arguments.force:
        raise InputError(f"{arguments.out} exists; choose another file with --out, or add --force")
    text = make()
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    arguments.out.write_text(text, encoding="utf-8")
    print(f"wrote {arguments.out}; {advice} run hfusion replay")


def simulate(arguments: Arguments) -> None:
    """Write a simulated recording: a bag, its fleet file and the truth."""
    from hfusion_ros.simulation.choice import make_scene
    from hfusion_ros.simulation.recording import write_recording

    options = {flag: vars(arguments)[flag] for flag in ("robots", "people", "duration", "lidars", "flaw")}
    write_recording(make_scene(arguments.scene, arguments.seed, **options), arguments.out, arguments.force)
    print(f"wrote bag, fleet.yaml and truth.csv to {arguments.out}")


def evaluate(arguments: Arguments) -> None:
    """Score tracks against the truth."""
    from hfusion_ros.evaluation.metrics import Truth, describe_errors
    from hfusion_ros.tables import read_table

    truth = Truth.read(arguments.truth, arguments.cutoff)
    print(describe_errors(truth.errors(read_table(arguments.tracks), arguments.order), truth.cutoff))


def benchmark(arguments: Arguments) -> None:
    """Score methods on a folder of recordings, each with bag/, fleet.yaml and truth.csv."""
    from hfusion_ros.evaluation.benchmark import benchmark
    from hfusion_ros.fusion.choice import DEFAULT_METHOD

    print(benchmark(arguments.folder, arguments.method or [DEFAULT_METHOD, "h-mmb", "h-mphd"], arguments.set))


def paper(arguments: Arguments) -> None:
    """Repeat the paper's experiments on all cores, and draw its figures."""
    from hfusion_ros.evaluation.paper.reproduce import reproduce

    print(reproduce(arguments.runs, arguments.out, arguments.force))


def up(arguments: Arguments) -> None:
    """Start the fleet's nodes on this machine, until Ctrl-C."""
    from hfusion_ros.live.description import describe
    from hfusion_ros.live.processes import running, supervise

    everything = not (arguments.sensor or arguments.fusion)
    sensors, fusion = None if everything else arguments.sensor, everything or arguments.fusion
    names = arguments.namespace, arguments.fusion_name
    nodes = describe(arguments.config, arguments.set, sensors, fusion, arguments.use_sim_time, *names)
    with running(nodes, arguments.ros_args) as processes:
        supervise(processes)


def play(arguments: Arguments) -> None:
    """Publish a recording over DDS, with /clock."""
    from hfusion_ros.live.play import play

    play(arguments.bags, arguments.rate, arguments.duration, arguments.loop, arguments.wait, arguments.ros_args, warn)


def demo(arguments: Arguments) -> None:
    """Run a simulated warehouse through live nodes on loopback, and write a report."""
    from hfusion_ros.live.demo import demo

    print(demo(arguments.duration, arguments.out, arguments.force, warn))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


def _within(kind: type, low: float, high: float = 1e9) -> Callable[[str], Any]:
    def number(text: str) -> Any:
        if not low <= kind(text) <= high:
            raise argparse.ArgumentTypeError(f"expected a number from {low:g} to {high:g}, not {text}")
        return kind(text)

    return number


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="hfusion", description="One shared picture of moving things, from many sensors.")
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

    add = command(replay, "bags", "--config", "--set", "--cutoff", out="hfusion-replay")
    add("--truth", type=Path, help="a truth.csv, to score the tracks and chart their error")
    add("--no-report", action="store_true", help="write no report.html")
    add("--markers", action="store_true", help="record the display topics in the output bag too")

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
    add("--duration", type=_within(float, 1, 3600), default=20.0, help="seconds (default: 20)")

    add = command(simulate, out="hfusion-scene")
    add("scene", choices=("lobby", "warehouse", "paper-case1", "paper-case2"), help="only the lobby has flaws")
    add("--seed", type=_within(int, 0, 2**63), default=0, help="(default: 0)")
    add("--robots", type=_within(int, 1, 500), help="(default: 3 in the lobby, 4 in the warehouse)")
    add("--people", type=_within(int, 0, 10_000), help="(default: 15 in the lobby, 12 in the warehouse)")
    add("--duration", type=_within(float, 0.1), help="of the lobby or the warehouse, in seconds (default: 60)")
    add("--lidars", type=_within(int, 0, 500), help="robots in the lobby that have one for a camera (default: 1)")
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


def main(words: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # read when NumPy is first imported
    words = list(sys.argv[1:] if words is None else words)
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    arguments = parser().parse_args(words[:split], Arguments(ros_args=words[split + 1 :]))
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if arguments.run in (replay, init, calibrate, benchmark, paper):  # each node says so itself
            _warn_if_slow()
        arguments.run(arguments)
    except KeyboardInterrupt:
        return 0 if arguments.run is up else 130
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        needs_pip = f"this command needs the Python package {package}; see docs/install.md"
        return _fail(_NEEDS_ROS if package in _ROS_PACKAGES else needs_pip)
    except (InputError, OSError) as error:
        return _fail(str(error))
    finally:
        if signal.getsignal(signal.SIGTERM) is signal.default_int_handler:
            signal.signal(signal.SIGTERM, previous)
    return 0


def _warn_if_slow() -> None:
    from hfusion_ros.compiled import SLOWNESS

    if SLOWNESS:
        warn(SLOWNESS)


def _fail(text: str) -> int:
    print("hfusion:", *text.splitlines(), file=sys.stderr)
    return 1
