"""The `hfusion` command."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Sequence

from hfusion_ros.cli.arguments import UsageError, parser
from hfusion_ros.cli.commands import Arguments, benchmark, calibrate, init, paper, replay, up
from hfusion_ros.cli.console import command_line, warn
from hfusion_ros.cli.suggestions import is_no_bag, suggested_command
from hfusion_ros.errors import InputError, OutputExists

_NEEDS_ROS = (
    "this command needs ROS 2 and the built package: source them, or run `make setup` and `source .workspace/activate`"
)
_ROS_PACKAGES = ("rclpy", "ament_index_python", "rcl_interfaces", "hfusion_ros")  # the last for its built messages


def main(words: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # read when NumPy is first imported
    words = list(sys.argv[1:] if words is None else words)
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    arguments = _parse(words[:split], words[split + 1 :])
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
    except BrokenPipeError:  # its reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except OutputExists as error:
        return _fail(f"{error}: {command_line(*words[:split], '--force', *words[split:])}")
    except (InputError, OSError) as error:
        return _fail(str(error))
    finally:
        if signal.getsignal(signal.SIGTERM) is signal.default_int_handler:
            signal.signal(signal.SIGTERM, previous)
    return 0


def _parse(words: list[str], ros_args: list[str]) -> Arguments:
    try:
        arguments = parser().parse_args(words, Arguments(words=words, ros_args=ros_args, bags=[]))
        if stray := next(filter(is_no_bag, map(str, arguments.bags)), None):
            raise UsageError(f"hfusion: {stray} is not a bag")
        return arguments
    except UsageError as error:
        repair = suggested_command(words)
        print(f"{error}; did you mean {command_line(*repair)}?" if repair else f"{error} (see --help)", file=sys.stderr)
        sys.exit(2)


def _warn_if_slow() -> None:
    from hfusion_ros.compiled import SLOWNESS

    if SLOWNESS:
        warn(SLOWNESS)


def _fail(text: str) -> int:
    print("hfusion:", *text.splitlines(), file=sys.stderr)
    return 1
