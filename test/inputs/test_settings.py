from pathlib import Path

import pytest

from hfusion_ros import limits
from hfusion_ros.api import InputError
from hfusion_ros.settings.loading import as_content, dump_settings, load_settings, suspicious_values

CLEAN = """\
rate: 5.0
motion: {acceleration_std: 0.001}
sensor_defaults:
  noise: {range_std: 0.2, bearing_std_deg: 2}
sensors:
  tür:
    topic: /a
    noise: {range_std: 0.05}
"""


@pytest.fixture
def load(tmp_path):
    def run(content=CLEAN, *overrides):
        (tmp_path / "fleet.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(tmp_path / "fleet.yaml", overrides)

    return run


def test_a_sensors_own_keys_win_over_shared_ones_and_overrides_over_both(load):
    noise = load().sensors["tür"].noise
    assert (noise.range_std, noise.bearing_std_deg) == (0.05, 2)
    assert load(CLEAN, "sensors.*.noise.range_std=0.3").sensors["tür"].noise.range_std == 0.3


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("0.001", "1e-3"),
        CLEAN.replace("5.0", '"5"'),
        CLEAN.replace("  ", "\xa0\xa0"),
    ],
)
def test_files_as_people_save_them(load, content):
    assert load(content) == load()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("topic:", "topik:", "sensors.tür.topik is not a setting; did you mean sensors.tür.topic?"),
        ("rate:", "Rate:", "did you mean rate?"),
        ("rate:", "max_speed:", "did you mean motion.max_speed?"),
        ("bearing_std_deg", "bearing_std", "did you mean sensor_defaults.noise.bearing_std_deg?"),
        ("5.0", "fast", "rate: expected a number"),
        ("5.0", ".nan", "rate: expected a number"),
        ("5.0", "5,0", "with a decimal point"),
        ("    topic: /a\n", "", "topic is required"),
        ("    topic", "\ttopic", "not tabs"),
        ("rate: 5.0", "rate: 5\nrate: 6", "line 2: rate is given twice"),
        ("rate: 5.0", "method: best", "one of evidence"),
        ("rate: 5.0", "local_filter: gm-phd", "set `method` too"),
        ("rate: 5.0", "map: {topic: /map, file: map.yaml}", "not both"),
        ("topic: /a", "topic: /a\n    fov: {range: [5, 1]}", "smaller value first"),
        ("rate: 5.0", "#" * limits.SETTINGS_BYTES, "over the limit"),
        ("sensors:\n", "sensors:\n" + "".join(f"  s{n}: {{}}\n" for n in range(limits.SENSORS)), "1 to 500 sensors"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_key_and_the_likely_fix(load, old, new, words):
    with pytest.raises(InputError) as raised:
        load(CLEAN.replace(old, new))
    assert words in str(raised.value)
    assert "\n" not in str(raised.value)


def test_another_encoding_is_named(load):
    with pytest.raises(InputError, match="line 6: this is not UTF-8"):
        load(CLEAN.encode("latin-1"))


@pytest.mark.parametrize(
    ("override", "fix"),
    [
        ("fov.bearing_deg=[-1.047, 1.047]", "[-60, 60]"),
        ("noise.bearing_std_deg=0.035", "it is 2"),
        ("pose={position: [0, 0], yaw_deg: 1.571}", "in degrees"),
    ],
)
def test_radians_given_as_degrees_are_warned_of(load, override, fix):
    (warning,) = suspicious_values(load(CLEAN, f"sensors.*.{override}"))
    assert "looks like radians" in warning
    assert fix in warning


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[2].glob("config/*.yaml")), ids=lambda path: path.name)
def test_the_examples_are_sound_and_saved_settings_load_unchanged(load, path):
    settings = load_settings(path)
    assert not suspicious_values(settings)
    assert load(dump_settings(as_content(settings))) == settings
