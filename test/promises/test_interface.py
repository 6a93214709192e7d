"""Every name that a release made public is still there. Names may be added."""

import ast
import inspect
import re
from pathlib import Path

from ament_index_python import get_package_prefix

from hfusion_ros import api
from hfusion_ros.cli import parser
from hfusion_ros.messages.densities import SENSOR_VIEW
from hfusion_ros.messages.detections import MARKER_ARRAY
from hfusion_ros.messages.diagnostics import DIAGNOSTIC_ARRAY, DIAGNOSTICS_TOPIC
from hfusion_ros.messages.display.scan_markers import SCANS_TOPIC
from hfusion_ros.messages.inputs import SENSORS_TOPIC, density_topic, supplement_topic
from hfusion_ros.messages.outputs import MAP_TOPIC, Publications, density_type
from hfusion_ros.messages.peers import HEARTBEAT, HEARTBEAT_TOPIC, SHARED_TRACKS, SHARED_TRACKS_TOPIC
from hfusion_ros.messages.supplements import SUPPLEMENT
from hfusion_ros.messages.surroundings import GRID
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import parse_settings
from hfusion_ros.tables import TRACK_COLUMNS

ROOT = Path(__file__).parents[2]


def with_key(key, value):
    """A fleet file's content that has a dotted key."""
    content = section = {"sensors": {"NAME": {"topic": "/a"}}}
    *path, leaf = key.split(".")
    for name in path:
        section = section.setdefault(name, {})
    section.setdefault(leaf, value)
    return content


def test_the_fields_of_messages_never_change(promised):
    for name, fields in promised["messages"].items():
        lines = (line.partition("#")[0].split() for line in (ROOT / f"msg/{name}.msg").read_text().splitlines())
        assert [" ".join(words) for words in lines if words] == fields


def test_topics_keep_their_names_and_types(promised):
    centre = Fleet(parse_settings(with_key("rate", 10))).centre
    topics = {publication.topic: publication.type_name for publication in Publications(centre)}
    topics |= {density_topic("NAME"): density_type(centre.settings), DIAGNOSTICS_TOPIC: DIAGNOSTIC_ARRAY}
    topics |= {supplement_topic("NAME"): SUPPLEMENT, SENSORS_TOPIC: SENSOR_VIEW, SCANS_TOPIC: MARKER_ARRAY}
    topics |= {MAP_TOPIC: GRID, HEARTBEAT_TOPIC: HEARTBEAT, SHARED_TRACKS_TOPIC: SHARED_TRACKS}
    assert promised["topics"].items() <= topics.items()


def test_settings_keys_are_accepted(promised):
    plain = parse_settings(with_key("rate", None))
    for key in promised["settings"]:  # an unknown key is refused even if it has no value
        assert parse_settings(with_key(key, None)) == plain
        assert parse_settings(with_key(key.replace("sensors.NAME", "sensor_defaults"), None)) == plain


def test_settings_keep_their_choices(promised):
    for key, choices in promised["choices"].items():
        for choice in choices:
            settings = parse_settings({"method": "h-mmb"} | with_key(key, choice))
            assert eval(key, vars(settings).copy()) == choice


def test_commands_keep_their_flags_and_arguments(promised):
    (commands,) = parser()._subparsers._group_actions
    for name, words in promised["commands"].items():
        actions = commands.choices[name]._actions
        offered = [action.option_strings or list(action.choices or [action.dest.upper()]) for action in actions]
        assert set(words) <= {word for group in offered for word in group}, name
        required = [group for group, action in zip(offered, actions, strict=True) if action.required]
        assert all(set(group) & set(words) for group in required), f"{name} has a new argument that is required"


def test_launch_files_keep_their_arguments(promised):
    for name, arguments in promised["launch_files"].items():
        declared = re.findall(r"(?:names = |launch_file\()(\[.*?\])", (ROOT / "launch" / name).read_text())[0]
        assert set(arguments) <= set(ast.literal_eval(declared)), name


def test_executables_are_installed(promised):
    installed = Path(get_package_prefix("hfusion_ros"), "lib/hfusion_ros").iterdir()
    assert set(promised["executables"]) <= {file.name for file in installed}


def test_new_columns_of_tracks_go_at_the_end(promised):
    assert list(TRACK_COLUMNS[: len(promised["track_columns"])]) == promised["track_columns"]


def test_python_names_are_exported(promised):
    assert set(promised["python_names"]) <= set(api.__all__) & set(vars(api))
    for expression, attributes in promised["python_attributes"].items():
        assert set(attributes) <= set(dir(eval(expression, vars(api).copy()))), expression


def test_python_calls_bind_as_they_did(promised):
    for expression, parameters in promised["python_calls"].items():
        signature = inspect.signature(eval(expression, vars(api).copy()))
        signature = signature.replace(parameters=[own for own in signature.parameters.values() if own.name != "self"])
        positional, names = (re.findall(r"\w+", text) for text in (parameters.partition("*")[0], parameters))
        assert list(signature.bind(*positional).arguments) == positional, expression
        signature.bind(**dict.fromkeys(names))
        signature.bind(**dict.fromkeys(name for name in names if f"{name}=" not in parameters))
