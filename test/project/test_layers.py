import ast
import sys
from functools import cache
from itertools import permutations
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "hfusion_ros"
LAYERS = [
    {"__init__", "errors", "limits", "names", "health", "text_files", "output_folder"}
    | {"arrays", "assignment", "compiled", "checks", "copies", "neighbours"},
    {"densities"},
    {"sensing"},
    {"detection"},
    {"filters"},
    {"fusion"},
    {"prediction"},
    {"settings"},
    {"pipeline"},
    {"messages"},
    {"bags", "tables"},
    {"nodes", "replay", "tracker"},
    {"drafting", "simulation"},
    {"evaluation"},
    {"report"},
    {"live"},
    {"cli", "api"},
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}
MODULES = {".".join(file.relative_to(PACKAGE).with_suffix("").parts): file for file in PACKAGE.rglob("*.py")}
CORE = {"numpy", "scipy", "yaml", "PIL", "tf_transformations"}
ROS = {"rclpy", "rcl_interfaces", "ament_index_python", "launch", "launch_ros"}


@cache
def imports(module):
    """Our own modules, and the top names of all others."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    own = {name.removeprefix("hfusion_ros.") for name in names if name.startswith("hfusion_ros.")}
    return own & MODULES.keys(), {name.split(".")[0] for name in names} - {"hfusion_ros"}


@cache
def needs(module):
    own, others = imports(module)
    return others.union(*map(needs, own)) - sys.stdlib_module_names


def part(module):
    return module.split(".")[0]


def test_imports_point_to_earlier_layers():
    pairs = [(module, other) for module in MODULES for other in imports(module)[0] if part(other) != part(module)]
    assert len(pairs) > 100
    assert [(module, other) for module, other in pairs if RANK[part(other)] >= max(RANK[part(module)], 1)] == []


def test_the_pipeline_knows_no_ros_and_reads_no_clock():
    for module in (module for module in MODULES if RANK[part(module)] <= RANK["messages"]):
        assert needs(module) <= CORE, module
        assert not imports(module)[1] & {"time", "datetime"}, module


@pytest.mark.parametrize("module", ["nodes.fusion", "nodes.local_filter", "live.lobby", "live.launching"])
def test_what_launch_starts_needs_only_what_rosdep_installs(module):
    assert needs(module) <= CORE | ROS


def test_only_nodes_and_what_starts_them_need_ros():
    assert {part(module) for module in MODULES if needs(module) & ROS} == {"nodes", "live", "cli"}


def test_the_two_families_of_fusion_rules_know_nothing_of_each_other():
    for own, other in permutations(["fusion.averaging.", "fusion.evidence."]):
        imported = [name for module in MODULES if module.startswith(own) for name in imports(module)[0]]
        assert imported
        assert [name for name in imported if name.startswith(other)] == []
