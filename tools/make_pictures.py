"""Draws the README's animation and the picture of the report, from a replay of the demo's lobby."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from hfusion_ros.simulation.lobby.scene import demo_lobby
from hfusion_ros.simulation.recording import write_recording

PICTURES = Path(__file__).resolve().parents[1] / "docs/pictures"
FRAMES = range(50, 230, 3)  # from before the knock until it is known
ONLY_THE_PICTURE = (
    "#verdict, aside, #controls, #zoom { display: none } main { display: flex; min-height: 0 } #player { flex: 1 }"
)


def animate(page: Page) -> None:
    page.uncheck("[name=truth]")
    page.add_style_tag(content=ONLY_THE_PICTURE)
    page.set_viewport_size({"width": 700, "height": 600})
    frames = []
    for index in FRAMES:
        page.locator("#slider").evaluate("(slider, index) => { slider.value = index; slider.oninput(); }", index)
        frames.append(Image.open(BytesIO(page.locator("#player").screenshot())).convert("RGB"))
    # As one tall picture, so that all frames share their colours.
    strip = Image.fromarray(np.vstack(frames)).quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    width, height = frames[0].size
    first, *others = (strip.crop((0, top, width, top + height)) for top in range(0, strip.height, height))
    first.save(PICTURES / "lobby.gif", save_all=True, append_images=others, duration=150, loop=0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_recording(demo_lobby(30), Path(folder, "lobby"))
        command = "hfusion replay lobby/bag --config lobby/fleet.yaml --truth lobby/truth.csv"
        subprocess.run(command.split(), cwd=folder, check=True)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1200, "height": 720})
        page.goto(Path(folder, "hfusion-replay/report.html").as_uri())
        page.screenshot(path=PICTURES / "report.png")
        animate(page)


if __name__ == "__main__":
    main()
