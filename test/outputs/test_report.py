"""report.html in a real browser."""

import re
import shutil
from base64 import b64decode
from contextlib import contextmanager
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright
from support.boxes import CAR, Box, boxed
from support.passers import Site
from support.poses import BELOW, LEFT, RIGHT, Post, record, wanderer
from support.scenes import route
from support.script import AT_ORIGIN, T0, Script, fleet, save, ticks, walk

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
NAME = "</script><script>alert(1)</script>{{run}}"
LAPTOP, PHONE = {"width": 1366, "height": 680}, {"width": 390, "height": 750}
pytestmark = pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")


@pytest.fixture
def page(hfusion, opened, tmp_path):
    """One person, in the middle of the picture, whom one sensor sees and another faces away from."""
    script = Script()
    for time in ticks(4):
        script.scan(time, [(4, 0)] if time < 3 else [], "a")
        script.scan(time, [], "b")
    away = AT_ORIGIN | {"fov": {"bearing_deg": [150, -150]}}
    config = save(fleet({NAME: {"topic": "/a/detections", "pose": {"position": [0, 0]}}, "b": away}), tmp_path)
    (tmp_path / "truth.csv").write_text("time,id,x,y\n" + "".join(f"{T0 + time},1,4,0\n" for time in ticks(3)))
    options = ["--config", config, "--truth", tmp_path / "truth.csv", "--out", tmp_path / "out"]
    hfusion("replay", script.write(tmp_path / "bag"), *options)
    with opened(tmp_path / "out") as page:
        yield page


@pytest.fixture(scope="module")
def opened():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=["--host-resolver-rules=MAP * ~NOTFOUND"])

        @contextmanager
        def open_report(folder, size=LAPTOP):
            with browser.new_page(viewport=size) as page:
                incidents, address = [], (folder / "report.html").as_uri()
                for event in ("console", "pageerror", "dialog"):
                    page.on(event, incidents.append)
                page.on("request", lambda request: request.url == address or incidents.append(request))
                page.goto(address)
                yield page
                assert incidents == []

        yield open_report


def test_a_box_is_drawn_and_its_class_stays_text(hfusion, opened, tmp_path):
    pictures = []
    for number, yaw in enumerate((0.0, 0.5)):
        bag = boxed(lambda *_, yaw=yaw: [Box(4 + 0j, NAME, CAR, yaw)], 2, std=0.01).write(tmp_path / f"bag{number}")
        hfusion("replay", bag, "--config", save(fleet(), tmp_path), "--out", tmp_path / "out", "--force")
        with opened(tmp_path / "out") as page:
            click(page, 4)
            assert f"{NAME}, with probability" in page.text_content("#state")
            assert (
                f"4.4 \N{MULTIPLICATION SIGN} 1.8 \N{MULTIPLICATION SIGN} 1.5 m, heading {round(57.3 * yaw)}"
                in page.text_content("#state")
            )
            assert page.locator("#tracks button").inner_text() == f"1 {NAME}"
            pictures.append(picture(page))
    assert pictures[0] != pictures[1]


def test_a_gap_is_drawn_and_explained_and_a_name_stays_text(hfusion, opened, tmp_path):
    site = Site([route((0, -3 + 0j), (20, 17 + 0j))], 20).camera("a", 0j).camera("b", 14 + 0j)
    site.radio(lambda _: [NAME], reach=3.0)
    hfusion(
        "replay",
        site.script.write(tmp_path / "bag"),
        "--config",
        save(site.content, tmp_path),
        "--out",
        tmp_path / "out",
    )
    with opened(tmp_path / "out") as page:
        assert page.locator("#tracks button").first.inner_text() == f"1 {NAME}"
        page.locator("#tracks button").first.click()
        page.locator("#slider").fill("110")
        assert re.match(
            r"unseen from [67]\.\d to 13\.\d s.*% the same: its path .* to 1 for", page.text_content("#state")
        )
        page.locator("#slider").fill("190")
        assert f"its tag says {NAME}" in page.text_content("#state")
    assert len((tmp_path / "out/links.csv").read_text().splitlines()) > 1


def test_forecasts_the_risk_and_the_flow_are_drawn_only_if_they_were_asked_for(hfusion, opened, page, tmp_path):
    assert not page.locator(".foresight:visible").count()
    hfusion(
        "replay",
        walk(9).write(tmp_path / "walk"),
        "--config",
        save(fleet(), tmp_path),
        "--out",
        tmp_path / "ahead",
        "--forecast",
    )
    with opened(tmp_path / "ahead") as own:
        own.locator("#slider").fill("70")
        own.wait_for_timeout(200)  # for the risk's image
        pictures = {picture(own)}
        for layer in "forecasts", "risk":
            own.uncheck(f"[name={layer}]")
            pictures.add(picture(own))
        assert len(pictures) == 3
        assert own.locator("#accuracy td:first-child").all_inner_texts() == ["1 s", "2 s", "3 s", "4 s"]
        flow = b64decode(own.evaluate("document.getElementById('flow').toDataURL()").split(",")[1])
        assert np.ptp(np.array(Image.open(BytesIO(flow)))[:-40, :, :3], axis=2).max() > 100  # an arrow's colour


def picture(page):
    return page.evaluate("document.getElementById('scene').toDataURL()")


def click(page, x):
    """At `x` on the line through the middle of the picture, which is the world's x axis."""
    box = page.locator("#scene").bounding_box()

    def place_at(pixels):
        page.mouse.click(box["x"] + pixels, box["y"] + box["height"] / 2)
        return float(page.inner_text("#state").split()[1].strip(","))

    left, right = place_at(1), place_at(box["width"] - 1)
    place_at(1 + (x - left) / (right - left) * (box["width"] - 2))


def shows(page, layer):
    """Whether unticking a layer changes the picture."""
    before = picture(page)
    page.uncheck(f"[name={layer}]")
    changed = picture(page) != before
    page.check(f"[name={layer}]")
    return changed


def pixels(page, selector, colour):
    """How many of a canvas have about that colour."""
    text = page.locator(selector).evaluate("canvas => canvas.toDataURL()").partition(",")[2]
    image = np.array(Image.open(BytesIO(b64decode(text))).convert("RGB"), float)
    return (np.linalg.norm(image - list(bytes.fromhex(colour)), axis=2) < 25).sum()


def test_the_slider_moves_and_a_click_tells_why(page):
    page.locator("#slider").fill("39")
    last = picture(page)
    assert page.inner_text("#time") == "3.9 s"
    click(page, 3.9)
    assert page.inner_text("#subject") == "No track here"
    assert "finds nothing" in page.inner_text("#votes")

    page.locator("#slider").fill("20")
    assert picture(page) != last
    click(page, 3.9)
    assert page.inner_text("#subject") == "Track 1"
    rows = [row.split("\t") for row in page.locator("#votes tr").all_inner_texts()]
    assert rows == [["sensor", "weight", "vote"], [NAME, "1.00", "1.00"], ["b", "cannot see it"]]

    assert f"filter {NAME}" in page.inner_text("#health")
    assert page.locator("#calibration").is_hidden()
    assert "GOSPA" in page.inner_text("#errors")
    page.click("#play")
    page.get_by_text("3.9 s").wait_for()


def test_a_click_behind_someone_names_them(page):
    page.locator("#slider").fill("20")
    click(page, 4.8)
    assert page.inner_text("#subject") == "No track here"
    assert page.locator("#votes tr").all_inner_texts()[1] == f"{NAME}\ttrack 1 is in the way"


def test_the_summary_and_the_page_give_each_sensors_error(hfusion, opened, tmp_path):
    posts = Post("a", RIGHT), Post("b", LEFT), Post("c", BELOW, off=(0, -0.4, 0))
    script, content = record(10, [wanderer(1), wanderer(2)], *posts)
    options = "--config", save(content, tmp_path), "--out", tmp_path / "out", "--counts"
    summary = hfusion("replay", script.write(tmp_path / "bag"), *options)
    with opened(tmp_path / "out") as page:
        page.locator("#slider").fill("99")
        said, found = page.locator("#poses figcaption").all_inner_texts()[2].splitlines()[1:]
        assert "said 5.00, -6.00 m, 90.0" in said and float(found.split()[3]) == pytest.approx(-6.4, abs=0.1)
        assert shows(page, "corrected")
        header, *rows = (row.split("\t") for row in page.locator("#estimates tr").all_inner_texts())
    value, std = map(float, (text := rows[2][header.index("y error (m)")]).split("+/-"))
    assert rows[2][0] == "sensor c" and abs(value - 0.4) < 3 * std < 0.3
    assert f"y error (m) {text}" in summary


def test_it_opens_on_a_busy_moment_and_the_list_and_the_paths_lead_to_each_track(hfusion, opened, tmp_path):
    script = Script()
    for time in ticks(12):
        early, late = [(3, time - 4)] * (time < 2), [(5, time - 9), (-5, time - 9)] * (7 < time < 10)
        script.scan(time, early + late)
    hfusion("replay", script.write(tmp_path / "bag"), "--config", save(fleet(), tmp_path), "--out", tmp_path / "out")
    with opened(tmp_path / "out") as page:
        assert page.inner_text("#headline") == "The tracks look sound."
        assert 8 < seconds(page) < 10.5
        page.locator("#tracks button").first.click()
        assert page.inner_text("#subject") == "Track 1" and seconds(page) < 2

        paths, chosen = page.locator("#paths canvas"), set()
        box = paths.bounding_box()
        for x in range(10, round(box["width"]), 35):
            paths.evaluate("(canvas, at) => canvas.onclick(at)", {"offsetX": x, "offsetY": box["height"] / 2})
            chosen.add(page.inner_text("#subject"))
        assert chosen >= {"Track 2", "Track 3"}

        timeline = page.locator("#timeline")
        timeline.click(position={"x": timeline.bounding_box()["width"] - 1, "y": 5})
        assert seconds(page) > 11.5


def seconds(page):
    return float(page.inner_text("#time").split()[0])


@pytest.mark.parametrize("size", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_a_bad_run_shows_on_the_first_screen(hfusion, opened, tmp_path, size):
    script = Script()
    for time in ticks(12):
        script.scan(time, [(4, time / 3)] if time < 3 else [], "b")
        if time < 3:
            script.scan(time, [(4, time / 3)])
    config = save(fleet({NAME: AT_ORIGIN | {"topic": "/a/detections"}, "b": AT_ORIGIN}), tmp_path)
    hfusion("replay", script.write(tmp_path / "bag"), "--config", config, "--out", tmp_path / "out")
    with opened(tmp_path / "out", size) as page:
        assert page.inner_text("#headline") == f"Use these tracks with care: {NAME} fell silent."
        assert page.inner_text("#concerns b") == f"{NAME}: silent"
        for part in ("#verdict", "#concerns li", "#scene"):
            box = page.locator(part).bounding_box()
            assert box["y"] + box["height"] <= size["height"], part
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        orange, green = (pixels(page, "#timeline", colour) for colour in ("f09a3e", "3f9d63"))
        assert 0.3 < orange / green < 0.6  # 8 s of a fault, and 16 s without
        page.click("#concerns button")
        assert 4 < seconds(page) < 12


def test_scans_are_drawn_and_unscored_truth_and_hidden_tracks_stand_out(hfusion, opened, tmp_path):
    hfusion("simulate", "lobby", "--robots", 1, "--duration", 6, "--out", tmp_path / "scene")
    truth, options = tmp_path / "scene/truth.csv", ("--config", tmp_path / "scene/fleet.yaml", "--force")
    greens = []
    for text in (truth.read_text(), truth.read_text().replace(",1\n", ",0\n")):
        truth.write_text(text)
        hfusion("replay", tmp_path / "scene/bag", *options, "--truth", truth, "--out", tmp_path / "out")
        with opened(tmp_path / "out") as page:
            assert all(shows(page, layer) for layer in ("scans", "detections", "views", "truth"))
            greens.append(pixels(page, "#scene", "7ee787"))
    assert greens[0] > 10 * greens[1]

    with opened(tmp_path / "out") as page:
        yellows = []
        for index in range(0, 60, 6):
            page.locator("#slider").fill(str(index))
            yellows.append(pixels(page, "#scene", "ffd900"))
        assert min(yellows) == 0 < max(yellows)
