"""package.xml, held to what the code imports and starts; and the installed package, as the tests get it."""

import ast
import re
import sys
from importlib import import_module
from pathlib import Path
from xml.etree import ElementTree

import pytest
from ament_index_python import get_package_prefix

from hfusion_ros.nodes.conversion import to_message

ROOT = Path(__file__).parents[2]
MANIFEST = ElementTree.parse(ROOT / "package.xml")
PRODUCT = [file.read_text() for folder in ("hfusion_ros", "launch") for file in (ROOT / folder).rglob("*.py")]
TESTS = [file.read_text() for file in (ROOT / "test").rglob("*.py")]

# Each key is in ros/rosdistro for Ubuntu 22.04 and 24.04. A ROS package's key is its name.
KEYS = {name: f"python3-{name.lower()}" for name in ("matplotlib", "numpy", "PIL", "pytest", "scipy", "tqdm", "yaml")}
KEYS |= dict.fromkeys(["rosbags", "lz4", "backports"], "python3-rosbags-pip")
OWN = {"hfusion_ros", "support", "compression", *sys.stdlib_module_names}  # the third is Python 3.14's
ONLY_READ = {"tf", "people_msgs", "depthai_ros_msgs"}  # from a bag, or from a detector that has installed them
ONLY_READ |= {"livox_ros_driver2", "livox_ros_driver", "livox_interfaces", "zed_interfaces"}
OPTIONAL = {"autoware_perception_msgs"}  # published only where it is installed
SKIPPED_IF_ABSENT = {"playwright", "stonesoup"}
PLUGINS = {"rosbag2_compression_zstd", "rosbag2_storage_default_plugins", "rosbag2_storage_mcap"}  # of `ros2 bag`
IMPLIED = {"ros2launch", "rosidl_default_runtime", "builtin_interfaces", "std_msgs"}  # by launch files and messages


def declared(*tags):
    return {element.text for tag in tags for element in MANIFEST.iter(tag)}


def imported(sources):
    names = set()
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names.add(node.module)
    return {KEYS.get(top, top) for top in {name.split(".")[0] for name in names} - OWN}


def found(pattern):
    return {name for source in PRODUCT for name in re.findall(pattern, source)} - OWN


def test_package_xml_names_what_is_imported_or_started_and_no_more():
    types = found(r'"(\w+)/msg/\w+"') - ONLY_READ - OPTIONAL
    programs = found(r'package="(\w+)"') | {f"ros2{verb}" for verb in found(r'"ros2",\s+"(\w+)"')}
    assert declared("depend", "exec_depend") == imported(PRODUCT) | types | programs | PLUGINS | IMPLIED


def test_package_xml_names_what_the_tests_and_the_build_need():
    built = set(re.findall(r"find_package\((\w+)", (ROOT / "CMakeLists.txt").read_text()))
    assert {"cython3", "python3-dev"} <= declared("build_depend")
    assert built - {"Python3"} <= declared("depend", "buildtool_depend", "test_depend")
    assert imported(TESTS) - SKIPPED_IF_ABSENT <= declared("depend", "exec_depend", "test_depend")


def test_rosdep_turns_to_pip_only_when_asked_and_the_docs_say_how():
    conditions = {key.get("condition") for key in MANIFEST.iter() if (key.text or "").endswith("-pip")}
    assert conditions == {"$PIP_BREAK_SYSTEM_PACKAGES == 1"}
    assert "PIP_BREAK_SYSTEM_PACKAGES=1 rosdep install" in (ROOT / "docs/install.md").read_text()


def test_the_tests_get_the_installed_package():
    assert Path(import_module("hfusion_ros.msg").__file__).is_relative_to(get_package_prefix("hfusion_ros"))


def test_the_tests_have_the_types_of_fields_checked():
    with pytest.raises(AssertionError, match="float"):
        to_message("geometry_msgs/msg/Point", {"x": 1})
