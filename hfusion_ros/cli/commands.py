"""What each command does. It imports what it needs, so that `--help` is quick and replay needs no ROS."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from functools import partial

from hfusion_ros.cli.console import command_line, warn
from hfusion_ros.errors import OutputExists

Arguments = argparse.Namespace


def replay(arguments: Arguments) -> None:
    """Track a recording. Needs no ROS."""
    from hfusion_ros.cli.replaying import replay

    replay(arguments)


def init(arguments: Arguments) -> None:
    """Write a fleet file for a recording."""
    from hfusion_ros.drafting.draft import draft_fleet_file
    from hfusion_ros.messages.scans.lookalikes import not_used

    def make() -> str:
        draft = draft_fleet_file(arguments.bags, warn)
        for doubt in draft.doubts:
            warn(doubt)
        for line in not_used(draft.left_out):
            _say(arguments, line)
        return draft.text

    _write_fleet_file(arguments, make, "Check the lines marked GUESS, then run")


def calibrate(arguments: Arguments) -> None:
    """Find the poses of fixed sensors that have none, from people who walk about."""
    from hfusion_ros.drafting.poses.calibrate import calibrate

    inputs = arguments.bags, arguments.config, arguments.sensor, arguments.out.parent
    _write_fleet_file(arguments, partial(calibrate, *inputs, partial(_say, arguments), warn), "Next, run")


def _say(arguments: Arguments, text: str) -> None:
    print(text, file=sys.stderr if str(arguments.out) == "-" else sys.stdout)


def _write_fleet_file(arguments: Arguments, make: Callable[[], str], advice: str) -> None:
    if str(arguments.out) == "-":
        print(make(), end="")
        return
    in_the_way = OutputExists(f"{arguments.out} exists; choose another file with --out, or add --force")
    if arguments.out.exists() and not arguments.force:
        raise in_the_way
    text = make()
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    try:
        with arguments.out.open("w" if arguments.force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:  # another command has written it meanwhile
        raise in_the_way from None
    print(f"Wrote {arguments.out}. {advice} {command_line('replay', *arguments.bags, '--config', arguments.out)}")


def simulate(arguments: Arguments) -> None:
    """Write a simulated recording: a bag, its fleet file and the truth."""
    from hfusion_ros.simulation.choice import make_scene
    from hfusion_ros.simulation.recording import write_recording

    flags = "robots", "people", "duration", "lidars", "clouds", "boxes", "flaw", "looks", "tags"
    options = {flag: vars(arguments)[flag] for flag in flags}
    write_recording(make_scene(arguments.scene, arguments.seed, **options), arguments.out, arguments.force)
    bag, config, truth = (arguments.out / name for name in ("bag", "fleet.yaml", "truth.csv"))
    forecast = ["--forecast"] * (arguments.scene == "corners")
    print(f"Wrote {bag}, with its fleet file and the truth.")
    print(f"Next, run {command_line('replay', bag, '--config', config, '--truth', truth, *forecast)}")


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
    """Run a simulated fleet, with the flaws of a real one, through live nodes on loopback, and write a report."""
    from hfusion_ros.live.demo import demo

    print(demo(arguments.duration, arguments.out, arguments.force))
