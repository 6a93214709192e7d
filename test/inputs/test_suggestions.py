"""A slip in a key is answered with what would have worked, and each answer is tried."""

import re
import shlex

import pytest
import yaml

from hfusion_ros.api import InputError
from hfusion_ros.settings.keys import keys_of
from hfusion_ros.settings.loading import as_content, load_settings, parse_settings
from hfusion_ros.settings.overrides import split_overrides

FLEET = {"sensors": {name: {"topic": "/scan"} for name in ("robot1", "robot2", "lidar", "door's eye")}}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "fleet.yaml").write_text(yaml.safe_dump(FLEET))
    return tmp_path / "fleet.yaml"


def refusal(*arguments):
    with pytest.raises(InputError) as raised:
        load_settings(*arguments)
    assert str(raised.value).isprintable()
    return str(raised.value)


def suggested(text):
    """As a shell would hand them over."""
    return shlex.split(re.search(r"did you mean (.*)\?$", text)[1])[::2]


def with_key(content, path, value):
    return content | {path[0]: with_key(content.get(path[0], {}), path[1:], value) if path[1:] else value}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("clutter_per_scan=2", "sensors.*.clutter_per_scan=2"),
        ("cluter-per-scan=2", "sensors.*.clutter_per_scan=2"),
        ("max_speed=3", "motion.max_speed=3"),
        ("clutter=2", "sensors.*.clutter_per_scan=2"),
        ("maxspeed=3", "motion.max_speed=3"),
        ("moton.max_sped=3", "motion.max_speed=3"),
        ("sensors.robot1.max_speed=3", "motion.max_speed=3"),
        ("motion.car.max_speed=30", "motion.classes.car.max_speed=30"),
        ("motion.clutter_per_scan=2", "sensors.*.clutter_per_scan=2"),
        ("range_std=0.2", "sensors.*.noise.range_std=0.2"),
        ("fov_range=[0, 5]", "sensors.*.fov.range=[0, 5]"),
        ("robot1.fov.range=[0, 5]", "sensors.robot1.fov.range=[0, 5]"),
        ("robto2.range=[0, 5]", "sensors.robot2.fov.range=[0, 5]"),
        ("lidar.range=[0, 5]", "sensors.lidar.fov.range=[0, 5]"),
        ("door's eye.range_std=0.2", "sensors.door's eye.noise.range_std=0.2"),
        ("sensors.clutter_per_scan=2", "sensors.*.clutter_per_scan=2"),
        ("sensors.fov.range=[0, 5]", "sensors.*.fov.range=[0, 5]"),
        ("sensors.robto1.clutter_per_scan=2", "sensors.robot1.clutter_per_scan=2"),
        ("sensors.robto1.cluter_per_scan=2", "sensors.robot1.clutter_per_scan=2"),
        ("sensor.*.clutter_per_scan=2", "sensors.*.clutter_per_scan=2"),
        ("sensors.robot1=/x", "sensors.robot1.topic=/x"),
        ("*.clutter_per_scan=2", "sensors.*.clutter_per_scan=2"),
        ("sensor_default.range_std=0.2", "sensor_defaults.noise.range_std=0.2"),
        ("noise={range_std: 0.2}", "sensors.*.noise={range_std: 0.2}"),
        ("robot1.position=[1.5, 2]", "sensors.robot1.pose.position=[1.5, 2]"),
        ("classes=['$(id) {0} %s']", "sensors.*.classes=['$(id) {0} %s']"),
        ("rate:5", "rate=5"),
        ("rate:=5", "rate=5"),
        ("max_speed: 3", "motion.max_speed=3"),
        ("robot1.fov.range [0, 5]", "sensors.robot1.fov.range=[0, 5]"),
    ],
)
def test_an_override_is_answered_with_the_one_that_works(file, typed, meant):
    text = refusal(file, ["world_frame=hall", typed, "nav2.horizon=2"])
    assert suggested(text) == [meant]
    assert "override" in text
    assert file.name not in text
    assert load_settings(file, [meant]) != load_settings(file)


def test_every_key_is_found_from_its_last_word(file):
    settings = load_settings(file)
    for key in keys_of(settings, "robot1"):
        if len(key.path) > 1 and (value := as_content(key.value(settings))) is not None:
            meant = f"{key.name.replace('robot1', '*')}={value}"
            assert meant in suggested(refusal(file, [f"{key.path[-1]}={value}"]))


def test_keys_that_fit_equally_well_are_all_offered(file):
    assert suggested(refusal(file, ["topic=/x"])) == ["map.topic=/x", "sensors.*.topic=/x"]
    assert suggested(refusal(file, ["map=/x"])) == ["map.topic=/x", "map.file=/x"]


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("rate=fast", "the override rate=fast: rate: expected a number"),
        ("local_filter=gm-phd", "the override local_filter=gm-phd: local_filter: the default method needs"),
        ("sensors.zed.min_score=1", "no sensor zed, and a new one needs a topic; the fleet file has door's eye, lidar"),
        ("motion.xyzzy=1", "here you can set acceleration_std, max_speed"),
        ("sensors.*.pose={positon: [0, 0]}", ".pose.position?"),
        ("max_speed", "did you mean motion.max_speed=VALUE?"),
        ("range=5", "did you mean 'sensors.*.fov.range=VALUE'? For sensors.*.fov.range, expected a list of 2"),
        ("rate=[1", "the override 'rate=[1'"),
        ("\x1b[2J\nxyzzy=1", "is not a setting"),
        ("", "one is motion.max_speed=3"),
        ("=", "is not a setting"),
    ],
)
def test_other_faults_blame_the_override_too(file, typed, words):
    assert words in (text := refusal(file, [typed]))
    assert file.name not in text


def test_the_files_own_fault_stays_its_own_unless_an_override_mends_it(file):
    file.write_text(yaml.safe_dump(FLEET | {"rate": "fast"}))
    assert refusal(file, ["motion.max_speed=3"]).startswith(f"{file}: rate")
    assert load_settings(file, ["rate=5"]).rate == 5


def test_overrides_may_add_a_sensor(file):
    added = ["sensors.robot3.clutter_per_scan=2", "sensors.robot3.topic=/x"]
    assert load_settings(file, added).sensors["robot3"].clutter_per_scan == 2
    assert suggested(refusal(file, [*added, "robot3.min_score=1"])) == ["sensors.robot3.min_score=1"]


@pytest.mark.parametrize(
    ("typed", "value", "meant"),
    [
        ("clutter_per_scan", 2, "sensor_defaults.clutter_per_scan"),
        ("map", "my map.yaml", "map.file"),
        ("max_sped", 3, "motion.max_speed"),
        ("noise", {"range_std": 0.2}, "sensor_defaults.noise"),
        ("sensor_default", {"min_score": 1}, "sensor_defaults"),
        ("sensors.clutter_per_scan", 2, "sensor_defaults.clutter_per_scan"),
        ("sensors.*.clutter_per_scan", 2, "sensor_defaults.clutter_per_scan"),
        ("sensors.fov.range", [0, 5], "sensor_defaults.fov.range"),
        ("sensors.robot1.range", [0, 5], "sensors.robot1.fov.range"),
        ("sensors.robot1.fov.range_std", 0.2, "sensors.robot1.noise.range_std"),
        ("sensors.lidar.max_speed", 3, "motion.max_speed"),
        ("sensors.scan", "/x", "sensors.scan.topic"),
        ("robot3.topic", "/x", "sensors.robot3.topic"),
    ],
)
def test_a_key_in_the_file_is_answered_with_the_full_one(file, typed, value, meant):
    file.write_text(yaml.safe_dump(with_key(FLEET, typed.split("."), value)))
    assert refusal(file) == f"{file}: {typed} is not a setting; did you mean {meant}?"
    assert parse_settings(with_key(FLEET, meant.split("."), value)) != parse_settings(FLEET)


def test_a_dotted_key_in_the_file_is_shown_nested(file):
    file.write_text(yaml.safe_dump(FLEET | {"motion.max_speed": 3}))
    file.write_text(yaml.safe_dump(FLEET) + re.search("`(.*)`", refusal(file))[1].replace("...", "3"))
    assert load_settings(file).motion.max_speed == 3


def test_launchs_words_are_put_together_again(file):
    overrides = split_overrides("rate=5 sensors.*.fov.range=[0, 5] max_speed 3 'world_frame=a b'")
    assert overrides == ["rate=5", "sensors.*.fov.range=[0, 5]", "max_speed 3", "world_frame=a b"]
    assert suggested(refusal(file, overrides)) == ["motion.max_speed=3"]
