"""The compiled loops, held to their own source when that runs as Python."""

import os
import pickle
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import view

import hfusion_ros
from hfusion_ros import compiled
from hfusion_ros.arrays import locate
from hfusion_ros.densities.kalman import predict
from hfusion_ros.densities.matrix import places_of
from hfusion_ros.fusion.evidence.detectability.blindness import Blindness

SCENES, ROOT = Path(__file__).with_name("scenes.py"), Path(__file__).parents[2]
PROBE = "from hfusion_ros.probes import main; main()"


def python(*words, path=(), cwd=None, **variables):
    path = os.pathsep.join(map(str, [*path, ROOT / "test", os.environ.get("PYTHONPATH", "")]))
    environment = os.environ | {"PYTHONPATH": path} | variables
    return subprocess.run([sys.executable, *words], env=environment, cwd=cwd, capture_output=True, text=True)


@pytest.fixture
def copy(tmp_path):
    """Of the installed package, to change."""
    shutil.copytree(Path(hfusion_ros.__file__).parent, tmp_path / "hfusion_ros")
    return tmp_path / "hfusion_ros"


def test_the_installed_package_runs_compiled():
    assert compiled.SLOWNESS is None
    assert "cython" in type(predict).__name__


def test_every_compiled_function_gives_what_its_source_does(tmp_path):
    run = python("-W", "error::RuntimeWarning", SCENES, tmp_path / "saved", HFUSION_UNCOMPILED="1")
    assert run.returncode == 0, run.stderr
    (plain, never_called), fast = pickle.loads((tmp_path / "saved").read_bytes()), runpy.run_path(SCENES)["results"]()
    assert never_called == [], "add what reaches these to the scenes"
    for name, values in fast.items():
        assert len(values), name
        assert_allclose(values, plain[name], rtol=1e-6, atol=1e-7, err_msg=name)


def test_arrays_of_any_dtype_and_layout_are_read_and_wrong_shapes_are_refused():
    means, covariances = np.arange(16).reshape(2, 8)[::-1, ::2], np.asfortranarray([np.eye(4, dtype=">f4")] * 2)
    assert predict(means, covariances, 1, 0)[0].tolist() == [[20, 24, 12, 14], [4, 8, 4, 6]]
    assert [found.tolist() for found in locate([5, 3, 9], (3, 4, 5))] == [[0, 1], [2, 0]]
    for wrong in means[:, :3], means[0], np.zeros((3, 4)):
        with pytest.raises(IndexError):
            predict(wrong, covariances, 1, 0)


def test_a_wrong_index_is_raised_once_and_spoils_no_later_call():
    with pytest.raises(IndexError):
        places_of(np.zeros((3, 1)))
    assert places_of(np.ones((2, 2))).tolist() == [1 + 1j] * 2


@pytest.mark.parametrize("hold", [lambda array: array, lambda array: array[::-1][::-1], memoryview])
def test_a_result_stays_as_it_is_while_anything_refers_to_it(hold):
    held = [hold(locate(np.arange(count + 3), np.arange(count))[0]) for count in (9, 3, 0, 5, 9, 2, 1, 20, 4)]
    assert [one.tolist() for one in held] == [list(range(count)) for count in (9, 3, 0, 5, 9, 2, 1, 20, 4)]


def test_small_loops_do_the_same_both_ways_on_seeded_odd_input(copy, tmp_path):
    shutil.copy(Path(__file__).with_name("probes.py"), copy)
    for file in copy.rglob("*.py"):  # so that the probes alone are built
        if file.name != "probes.py":
            file.write_text(file.read_text().replace("@compiled\n", "\n"))
    next(copy.glob("_loops*")).unlink()
    built = python("-m", "tools.compiler", "_loops.c", path=[ROOT], cwd=tmp_path)
    assert built.returncode == 0, built.stderr
    includes = [f"-I{folder}" for folder in (sysconfig.get_path("include"), np.get_include())]
    target = copy / f"_loops{sysconfig.get_config_var('EXT_SUFFIX')}"
    subprocess.run(["cc", "-shared", "-fPIC", "-w", *includes, "_loops.c", "-o", target], cwd=tmp_path, check=True)

    fast, plain = (python("-c", PROBE, cwd=tmp_path, HFUSION_UNCOMPILED=switch) for switch in ("", "1"))
    assert (fast.stderr, plain.stderr) == ("", "")
    (is_fast, *outcomes), (is_plain, *expected) = fast.stdout.splitlines(), plain.stdout.splitlines()
    assert (is_fast, is_plain, outcomes) == ("True", "False", expected)
    assert all(error in fast.stdout for error in ("IndexError", "ValueError", "OverflowError", "RuntimeWarning"))


def test_a_write_to_a_converted_field_is_refused_and_not_lost():
    blindness = Blindness()
    blindness._zones = blindness._zones.astype(np.float32)
    with pytest.raises(ValueError, match="another dtype"):
        blindness.learn(view(), np.ones((1, 2)), np.ones(1), np.zeros(1, bool), np.ones(1, bool))


@pytest.mark.parametrize("fault", ["missing", "broken", "stale"])
def test_without_them_a_replay_works_and_says_once_that_it_is_slow(copy, hfusion, tmp_path, fault):
    if fault == "missing":
        next(copy.glob("_loops*")).unlink()
    elif fault == "broken":
        next(copy.glob("_loops*")).write_bytes(b"no library")
    else:
        (copy / "neighbours.py").write_text((copy / "neighbours.py").read_text() + "\n")
    hfusion("simulate", "warehouse", "--robots", 1, "--duration", 1, "--out", tmp_path / "scene")
    program = "import sys; from hfusion_ros.cli import main; sys.exit(main())"
    run = python("-c", program, "replay", "bag", "--no-report", path=[tmp_path], cwd=tmp_path / "scene")
    assert run.returncode == 0, run.stderr
    assert run.stderr.count("not compiled") == 1
    advice = {"missing": "C compiler", "broken": "file too short", "stale": "source has changed"}
    assert [name for name, words in advice.items() if words in run.stderr] == [fault]
    assert len((tmp_path / "scene/hfusion-replay/tracks.csv").read_text().splitlines()) > 5


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("count = [0 for _ in values]", "ListComp"),
        ("count += values[0]", "is wanted"),
        ('records[0]["sightings"][4]["share"] = 1.0', "from 0 to 3"),
    ],
)
def test_the_build_names_the_line_that_it_cannot_compile(copy, tmp_path, line, cause):
    imports = "from hfusion_ros.arrays import Floats; from hfusion_ros.compiled import compiled"
    imports += "; from hfusion_ros.fusion.evidence.tracks.table import Records"
    (copy / "a.py").write_text(
        f"{imports}\n@compiled\ndef f(values: Floats, records: Records) -> None:\n    count = 0\n    {line}\n"
    )
    run = python("-m", "tools.compiler", "out.c", path=[ROOT], cwd=tmp_path)
    assert "a.py:5: " in run.stderr
    assert cause in run.stderr
