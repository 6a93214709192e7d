"""report.html in a real browser."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright
from support.boxes import CAR, Box, boxed
from support.poses import BELOW, LEFT, RIGHT, Post, record, wanderer
from support.script import AT_ORIGIN, T0, Script, fleet, save, ticks

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
NAME = "</script><script>alert(1)</script>{{run}}"
pytestmark = pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")


@pytest.fixture
def page(hfusion, tmp_path):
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


@contextmanager
def opened(folder):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=["--host-resolver-rules=MAP * ~NOTFOUND"])
        page, incidents, address = browser.new_page(), [], (folder / "report.html").as_uri()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, incidents.append)
        page.on("request", lambda request: request.url == address or incidents.append(request))
        page.goto(address)
        yield page
        assert incidents == []


def test_a_box_is_drawn_and_its_class_stays_text(hfusion, tmp_path):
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
            pictures.append(picture(page))
    assert pictures[0] != pictures[1]


def picture(page):
    return page.evaluate("document.getElementById('scene').toDataURL()")


def click(page, x):
    """At a point on the world's x axis. The first view is centred on the sensors."""
    box = page.locator("#scene").bounding_box()
    for pixels in range(0, round(box["width"] / 2), 10):
        page.mouse.click(box["x"] + box["width"] / 2 + pixels, box["y"] + box["height"] / 2)
        if float(page.inner_text("#state").split()[1].strip(",")) >= x:
            return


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


def test_the_summary_and_the_page_give_each_sensors_error(hfusion, tmp_path):
    posts = Post("a", RIGHT), Post("b", LEFT), Post("c", BELOW, off=(0, -0.4, 0))
    script, content = record(10, [wanderer(1), wanderer(2)], *posts)
    options = "--config", save(content, tmp_path), "--out", tmp_path / "out"
    summary = hfusion("replay", script.write(tmp_path / "bag"), *options)
    with opened(tmp_path / "out") as page:
        header, *rows = (row.split("\t") for row in page.locator("#estimates tr").all_inner_texts())
    value, std = map(float, (text := rows[2][header.index("y error (m)")]).split("+/-"))
    assert rows[2][0] == "sensor c" and abs(value - 0.4) < 3 * std < 0.3
    assert f"y error (m) {text}" in summary
