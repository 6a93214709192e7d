"""Draws the README's animation and the picture of the report, from a replay of the simulated warehouse."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Page, sync_playwright

PICTURES = Path(__file__).resolve().parents[1] / "docs/pictures"
FRAMES = range(20, 200, 2)


def animate(page: Page) -> None:
    frames = []
    for index in FRAMES:
        page.locator("#slider").fill(str(index))
        frames.append(Image.open(BytesIO(page.locator("#scene").screenshot())).convert("RGB"))
    # As one tall picture, so that all frames share their colours.
    strip = Image.fromarray(np.vstack(frames)).quantize()
    width, height = frames[0].size
    first, *others = (strip.crop((0, top, width, top + height)) for top in range(0, strip.height, height))
    first.save(PICTURES / "warehouse.gif", save_all=True, append_images=others, duration=100, loop=0)


def choose_a_track(page: Page) -> None:
    """Click across the picture until a track is hit that two sensors can see."""
    box = page.locator("#scene").bounding_box()
    for y in range(10, int(box["height"]), 20):
        for x in range(10, int(box["width"]), 20):
            page.mouse.click(box["x"] + x, box["y"] + y)
            if page.inner_text("#subject").startswith("Track") and page.locator("#votes .quiet").count() < 3:
                return


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        for command in (
            "simulate warehouse --seed 2 --people 20 --duration 30 --out warehouse",
            "replay warehouse/bag --config warehouse/fleet.yaml --truth warehouse/truth.csv",
        ):
            subprocess.run(["hfusion", *command.split()], cwd=folder, check=True)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1100, "height": 600})
        page.goto(Path(folder, "hfusion-replay/report.html").as_uri())
        choose_a_track(page)
        page.screenshot(path=PICTURES / "report.png", full_page=True)
        page.reload()
        page.uncheck("[name=truth]")
        animate(page)


if __name__ == "__main__":
    main()
