"""Expected cells are worked from Nav2's rule: occupancy = 1 - shade / 255, against the two thresholds."""

import math
import struct
import zlib
from io import BytesIO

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


@pytest.mark.parametrize("image", ["map.pgm", "map.png", "map.bmp"])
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


def test_a_shade_exactly_at_a_threshold_is_on_its_side(tmp_path):
    path = map_file(tmp_path, np.array([[0, 1, 254, 255]], np.uint8), occupied_thresh=1.0, free_thresh=0.0)
    assert load_map(path).cells.tolist() == [[100, -1, -1, 0]]


@pytest.mark.parametrize(
    ("mode", "cells"), [("trinary", [100, -1, -1, 0]), ("scale", [100, -1, -1, 0]), ("raw", [0, 0, -1, -1])]
)
def test_what_is_not_opaque_is_unknown_except_in_raw_mode(tmp_path, mode, cells):
    pixels = np.array([[(0, 255), (0, 254), (255, 0), (255, 255)]], np.uint8)
    assert load_map(map_file(tmp_path, pixels, "map.png", mode=mode)).cells.tolist() == [cells]


def test_an_interlaced_png():
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    # Of a 2 x 2 image, Adam7 sends the top left pixel, the top right one, and then the lower row.
    head, passes = struct.pack(">IIBBBBB", 2, 2, 8, 0, 0, 0, 1), bytes([0, 51, 0, 102, 0, 153, 255])
    data = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", head) + chunk(b"IDAT", zlib.compress(passes)) + chunk(b"IEND", b"")
    np.testing.assert_allclose(decode_image(data)[0], [[0.2, 0.4], [0.6, 1]])


def test_the_top_row_is_the_far_one_and_the_origin_may_be_turned(tmp_path):
    pixels = np.full((4, 10), 254, np.uint8)
    pixels[0, 5:] = 0  # y from 3 to 4 and x from 5 to 10 in the image; turned, x from 2 to 3 and y from 0 to 5
    path = map_file(tmp_path, pixels, origin=[6, -5, math.pi / 2])
    script = Script()
    for time in ticks(2):
        script.scan(time, [])
    view = script.run(fleet(map={"file": str(path)})).outputs[-1].reports["a"].view
    assert view.sees(np.array([(5, 2), (5, -2)])).tolist() == [False, True]


def png(pixels, mode=None, kind=np.uint8, **options):
    image = Image.fromarray(np.array([pixels], kind))
    (image.convert(mode) if mode else image).save(file := BytesIO(), "PNG", **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "shades", "opacity"),
    [
        pytest.param(png([0, 255], "1"), [0, 1], None, id="one bit"),
        pytest.param(png([13107, 65535], kind=np.uint16), [0.2, 1], None, id="16 bits"),
        pytest.param(png([(255, 0, 0), (0, 255, 0)]), [0.299, 0.587], None, id="colour"),
        pytest.param(png([(255, 0, 0), (0, 0, 255)], "P"), [0.299, 0.114], None, id="palette"),
        pytest.param(png([(51, 102), (0, 255)]), [0.2, 0], [0.4, 1], id="alpha"),
        pytest.param(png([51, 255], transparency=51), [0.2, 1], [0, 1], id="a clear shade"),
        pytest.param(b"P2\n# GIMP\n2 1\n255\n51\n255\n", [0.2, 1], None, id="text"),
        pytest.param(b"P5 2 1 10\n\x02\x0a", [0.2, 1], None, id="white is 10"),
        pytest.param(b"P5 2 1 65535\n\x33\x33\xff\xff", [0.2, 1], None, id="white is 65535"),
    ],
)
def test_kinds_of_image(data, shades, opacity):
    assert [values if values is None else values[0].round(9).tolist() for values in decode_image(data)] == [
        shades,
        opacity,
    ]


@pytest.mark.parametrize(
    ("data", "words"), [(b"image: map.pgm", "not a PGM"), (b"P5 10001 10000 255\n", "over the limit")]
)
def test_other_files_are_refused(data, words):
    with pytest.raises(ValueError, match=words):
        decode_image(data)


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
