"""Expected cells are worked from Nav2's rule: occupancy = 1 - shade / 255, against the two thresholds."""

import math

import numpy as np
import pytest
import yaml
from PIL import Image
from support.script import Script, fleet, ticks

from hfusion_ros.api import InputError
from hfusion_ros.sensing.images import decode_image
from hfusion_ros.sensing.map_file import load_map

SHADES = np.array([[0, 50, 128, 205, 254]], np.uint8)


def map_file(folder, pixels, image="map.pgm", **keys):
    Image.fromarray(pixels).save(folder / image)
    usual = {"resolution": 1, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "map.yaml").write_text(yaml.safe_dump({"image": image} | usual | keys))
    return folder / "map.yaml"


@pytest.mark.parametrize("image", ["map.pgm", "map.png"])
@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ({}, [100, 100, -1, -1, 0]),
        ({"negate": 1}, [0, -1, -1, 100, 100]),
        ({"free_thresh": 0.25}, [100, 100, -1, 0, 0]),
        ({"mode": "scale"}, [100, 100, 67, 0, 0]),
        ({"mode": "raw"}, [0, 50, -1, -1, -1]),
    ],
)
def test_modes_and_thresholds(tmp_path, image, keys, cells):
    assert load_map(map_file(tmp_path, SHADES, image, **keys)).cells.tolist() == [cells]


def test_the_top_row_is_the_far_one_and_the_origin_may_be_turned(tmp_path):
    pixels = np.full((4, 10), 254, np.uint8)
    pixels[0, 5:] = 0  # y from 3 to 4 and x from 5 to 10 in the image; turned, x from 2 to 3 and y from 0 to 5
    path = map_file(tmp_path, pixels, origin=[6, -5, math.pi / 2])
    script = Script()
    for time in ticks(2):
        script.scan(time, [(5, 2), (5, -2)])
    np.testing.assert_allclose(script.run(fleet(map={"file": str(path)})).last.means[:, :2], [(5, -2)], atol=0.01)


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA"])
def test_png_agrees_with_pillow(tmp_path, mode):
    ramps = np.random.default_rng(0).integers(0, 9, (30, 37, 4)).cumsum(0).cumsum(1).astype(np.uint8)
    image = Image.fromarray(ramps).convert("RGB").convert(mode) if mode == "P" else Image.fromarray(ramps).convert(mode)
    image.save(tmp_path / "map.png", optimize=True)
    shade, opacity = decode_image((tmp_path / "map.png").read_bytes())
    expected = np.array(image.convert("RGBA")) / 255
    np.testing.assert_allclose(shade, expected[..., :3].mean(2))
    np.testing.assert_allclose(1 if opacity is None else opacity, expected[..., 3])


@pytest.mark.parametrize(
    ("keys", "words"), [({"resolution": 0}, "above 0"), ({"origin": "here"}, "origin"), ({"mode": "grey"}, "trinary")]
)
def test_a_bad_map_names_its_fault(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        load_map(map_file(tmp_path, SHADES, **keys))


@pytest.mark.parametrize("image", ["map.pgm", "map.png"])
def test_an_image_that_is_cut_short_is_named(tmp_path, image):
    path = map_file(tmp_path, np.random.default_rng(0).integers(0, 255, (20, 20), np.uint8), image)
    (tmp_path / image).write_bytes((tmp_path / image).read_bytes()[:200])
    with pytest.raises(InputError, match=f"{image}: it is cut short"):
        load_map(path)
