"""Draws the animations and the picture of the report, from replays of the demo's lobby and of the corners."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from hfusion_ros.simulation.corners import Corners
from hfusion_ros.simulation.lobby.scene import demo_lobby
from hfusion_ros.simulation.recording import write_recording
from hfusion_ros.simulation.scene import Scene

PICTURES = Path(__file__).resolve().parents[1] / "docs/pictures"
KNOCK = range(50, 230, 3)  # the frames from before it until it is known
SEED, CORNER = 8, range(1405, 1545, 2)  # in which the robot and a walker come to the first corner
ONLY_THE_PICTURE = (
    "#verdict, aside, #controls, #zoom { display: none } main { display: flex; min-height: 0 } #player { flex: 1 }"
)


def open_report(page: Page, scene: Scene, folder: Path, *flags: str) -> None:
    write_recording(scene, folder)
    command = "hfusion replay bag --config fleet.yaml --truth truth.csv"
    subprocess.run([*command.split(), *flags], cwd=folder, check=True)
    page.set_viewport_size({"width": 1200, "height": 720})
    page.goto((folder / "hfusion-replay/report.html").as_uri())


def only_the_scene(page: Page, width: int, height: int, more_style: str = "") -> None:
    page.uncheck("[name=truth]")
    page.add_style_tag(content=ONLY_THE_PICTURE + more_style)
    page.set_viewport_size({"width": width, "height": height})
    page.wait_for_timeout(200)


def zoom_to_the_west(page: Page) -> None:
    box = page.locator("#scene").bounding_box()
    assert box
    page.mouse.move(box["x"] + 0.04 * box["width"], box["y"] + 0.3 * box["height"])
    for _ in range(3):
        page.mouse.wheel(0, -1)


def animate(page: Page, indices: range, name: str) -> None:
    frames = []
    for index in indices:
        page.locator("#slider").evaluate("(slider, index) => { slider.value = index; slider.oninput(); }", index)
        page.wait_for_timeout(30)  # for the risk's image
        frames.append(Image.open(BytesIO(page.locator("#player").screenshot())).convert("RGB"))
    # As one tall picture, so that all frames share their colours.
    strip = Image.fromarray(np.vstack(frames)).quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    width, height = frames[0].size
    first, *others = (strip.crop((0, top, width, top + height)) for top in range(0, strip.height, height))
    first.save(PICTURES / name, save_all=True, append_images=others, duration=150, loop=0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        open_report(page, demo_lobby(30), Path(folder, "lobby"))
        page.screenshot(path=PICTURES / "report.png")
        only_the_scene(page, 700, 600)
        animate(page, KNOCK, "lobby.gif")

        open_report(page, Corners(SEED, 160.0), Path(folder, "corners"), "--forecast")
        only_the_scene(page, 720, 660, "#rows { display: none }")
        zoom_to_the_west(page)
        animate(page, CORNER, "corner.gif")


if __name__ == "__main__":
    main()
