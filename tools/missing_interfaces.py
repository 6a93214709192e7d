"""Writes source packages for the message types that this ROS lacks, from their field lists."""

from __future__ import annotations

import re
import sys
from collections import defaultdict
from pathlib import Path

from ament_index_python import get_packages_with_prefixes

from hfusion_ros.bags.definitions import DETECTOR_TYPES, FOREIGN_TYPES

AUTOWARE = re.compile("autoware_perception_msgs/msg/(Predicted|ObjectClassification|Shape)")
MANIFEST = """<?xml version="1.0"?>
<package format="3">
  <name>{name}</name><version>0.0.0</version><description>The part of {name} that hfusion_ros uses.</description>
  <maintainer email="maintainers@example.org">hfusion_ros maintainers</maintainer><license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend><depend>geometry_msgs</depend><depend>std_msgs</depend>
  <depend>unique_identifier_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
RECIPE = """cmake_minimum_required(VERSION 3.16)
project({name})
foreach(package ament_cmake rosidl_default_generators geometry_msgs std_msgs unique_identifier_msgs)
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces({name} {files} DEPENDENCIES geometry_msgs std_msgs unique_identifier_msgs)
ament_package()
"""


def write_if_changed(path: Path, text: str) -> None:
    """An untouched file is not compiled again."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists() or path.read_text() != text:
        path.write_text(text)


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    packages: dict[str, dict[str, str]] = defaultdict(dict)
    tf = {"tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms"}
    autoware = {name: fields for name, fields in DETECTOR_TYPES.items() if AUTOWARE.match(name)}
    for type_name, fields in (FOREIGN_TYPES | tf | autoware).items():
        package, _, file = type_name.partition("/")
        packages[package][f"{file}.msg"] = fields.replace(", ", "\n") + "\n"
    for name in packages.keys() - get_packages_with_prefixes().keys():
        recipe = RECIPE.format(name=name, files=" ".join(packages[name]))
        for file, text in (
            packages[name] | {"package.xml": MANIFEST.format(name=name), "CMakeLists.txt": recipe}
        ).items():
            write_if_changed(folder / name / file, text)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
