"""The docs, held to the code."""

import ast
import re
import runpy
from pathlib import Path

import pytest

from hfusion_ros import api, limits
from hfusion_ros.cli import parser
from hfusion_ros.messages.display.scan_markers import SCANS_TOPIC
from hfusion_ros.messages.display.view_frame import TF_TOPIC
from hfusion_ros.messages.inputs import SENSORS_TOPIC, columns_topic, density_topic, supplement_topic
from hfusion_ros.messages.outputs import MAP_TOPIC, Publications
from hfusion_ros.messages.peers import HEARTBEAT_TOPIC, SHARED_IDENTITIES_TOPIC, SHARED_TRACKS_TOPIC
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import load_settings, parse_settings

ROOT = Path(__file__).parents[2]
REFERENCE = (ROOT / "docs/reference.md").read_text()


def rows(heading):
    section = REFERENCE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    lines = re.findall(r"^\|(?!---)(.*)\|$(?!\n\|---)", section, re.MULTILINE)
    return [[cell.strip().replace("`", "") for cell in line.split("|")] for line in lines]


def test_the_reference_has_every_setting_as_it_is_declared():
    updated = runpy.run_path(ROOT / "tools/update_reference.py")["updated"]
    assert updated(REFERENCE) == REFERENCE, "run tools/update_reference.py"
    assert updated(REFERENCE.replace("| `rate` | `10.0`", "| `rate` | `5.0`")) == REFERENCE


def test_every_documented_key_is_accepted_and_its_default_changes_nothing(tmp_path):
    (path := tmp_path / "fleet.yaml").write_text("sensors: {a: {topic: /a}}")
    keys = [(key, default) for key, default, *_ in rows("Settings")]
    first = keys.index(("topic", ""))
    own = [(f"sensors.a.{key}", default) for key, default in keys[first + 1 :]]
    assert len(own) > 15
    assert load_settings(path, [f"{key}={default}" for key, default in keys[:first] + own]) == load_settings(path)


def test_the_reference_has_every_topic():
    centre = Fleet(parse_settings({"sensors": {"NAME": {"topic": "/a"}}})).centre
    published = {publication.topic: publication.type_name.replace("/msg", "") for publication in Publications(centre)}
    listed = {topic: kind for topic, kind, _ in rows("Topics")}
    between_nodes = SENSORS_TOPIC, density_topic("NAME"), supplement_topic("NAME"), HEARTBEAT_TOPIC, SHARED_TRACKS_TOPIC
    assert listed.keys() == {
        *published,
        MAP_TOPIC,
        SCANS_TOPIC,
        TF_TOPIC,
        *between_nodes,
        columns_topic("NAME"),
        SHARED_IDENTITIES_TOPIC,
        "/diagnostics",
    }
    assert published.items() <= listed.items()


def test_the_reference_has_every_command_and_flag():
    (commands,) = parser()._subparsers._group_actions
    flags = {name: set(own._option_string_actions) - {"-h", "--help"} for name, own in commands.choices.items()}
    assert {usage.split()[1]: set(listed.split(", ")) for usage, _, listed in rows("Commands")} == flags


def test_the_reference_has_every_launch_argument():
    listed = {name: arguments.split(", ") for name, _, arguments in rows("Launch files") if name.endswith(".py")}
    sources = {path.name: path.read_text() for path in ROOT.glob("launch/*.py")}
    names = {name: re.findall(r"(?:names = |launch_file\()(\[.*?\])", text)[0] for name, text in sources.items()}
    assert listed == {name: ast.literal_eval(text) for name, text in names.items()}


def test_the_reference_has_every_limit():
    stated = {int(most.replace(",", "")) for _, most in rows("Limits")}
    assert stated == {value for name, value in vars(limits).items() if name.isupper() and isinstance(value, int)}


def test_every_reason_for_a_warning_is_explained():
    source = "".join(path.read_text() for path in ROOT.glob("hfusion_ros/**/*.py"))
    reasons = set(re.findall(r'(?:Refusal\(|\._?note\(|Alarm\(\w+,)\s*"([a-z ]+)",', source))
    assert len(reasons) > 20
    assert reasons <= set(re.findall("`([a-z ]+)`", (ROOT / "docs/troubleshooting.md").read_text()))


def test_the_python_page_runs_and_names_the_whole_interface(capsys, tmp_path, monkeypatch):
    page = (ROOT / "docs/python.md").read_text()
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    Path("fleet.yaml").write_text(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0])
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*# (.*)", code)
    assert sorted(re.findall(r"^\| `(\w+)", page, re.MULTILINE)) == api.__all__


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / file).exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / file).read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
