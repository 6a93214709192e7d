"""The map reaches a subscriber that is set up as the rviz configuration says, however it is published."""

import numpy as np
import pytest
from PIL import Image
from support.script import T0, fleet, room

from hfusion_ros.messages.display.rviz import rviz_config
from hfusion_ros.messages.surroundings import GRID, grid_fields, read_grid
from hfusion_ros.nodes.conversion import message_class
from hfusion_ros.nodes.subscription import quality
from hfusion_ros.settings.loading import parse_settings

WALL = room((2, -1, 2.3, 1))


def display(lab, content):
    displays = rviz_config(parse_settings(content))["Visualization Manager"]["Displays"]
    (topic,), shown = (display["Topic"] for display in displays if display["Name"] == "Map"), []
    request = quality(topic["Reliability Policy"] == "Reliable", topic["Durability Policy"] == "Transient Local")
    lab.node.create_subscription(
        message_class(GRID), topic["Value"], lambda grid: shown.append(read_grid(grid)), request
    )
    return shown


def run_until(lab, condition, meanwhile=lambda: None):
    def step():
        meanwhile()
        lab.tick({}, patience=0.1)

    lab.until(condition, step)


@pytest.mark.parametrize("offer", [{"latched": True}, {"reliable": False}], ids=["latched", "volatile and best-effort"])
def test_a_published_map_is_shown_and_so_is_its_change(lab, offer):
    lab.start(content := fleet(map={"topic": "/map"}), sensors=[])
    shown = display(lab, content)
    for grid in (room(), WALL):
        run_until(
            lab,
            lambda grid=grid: shown and np.array_equal(shown[-1].cells, grid.cells),
            lambda grid=grid: lab.publish("/map", GRID, grid_fields(T0, "map", grid), **offer),
        )


def test_a_map_file_is_sent_once_and_again_when_a_bag_loops(lab):
    Image.fromarray(np.where(WALL.cells[::-1], 0, 255).astype(np.uint8)).save(lab.folder / "map.png")
    (lab.folder / "map.yaml").write_text(
        "{image: map.png, resolution: 0.1, origin: [-10, -10, 0], negate: 0, free_thresh: 0.2, occupied_thresh: 0.65}"
    )
    lab.start(content := fleet(map={"file": str(lab.folder / "map.yaml")}), sensors=[])
    shown = display(lab, content)
    run_until(lab, lambda: shown)
    np.testing.assert_array_equal(shown[0].cells, WALL.cells)
    assert (shown[0].frame, *shown[0].origin.translation) == ("map", -10, -10, 0)
    later, until = display(lab, content), lab.time + 3
    run_until(lab, lambda: later and lab.time > until)
    assert len(shown) == len(later) == 1
    lab.time = 0.0
    run_until(lab, lambda: len(shown) == 2)
