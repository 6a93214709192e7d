"""The compiled loops, held to their own source when that runs as Python."""

import os
import pickle
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hfusion_ros
from hfusion_ros import compiled
from hfusion_ros.arrays import locate
from hfusion_ros.densities.kalman import predict

SCENES, ROOT = Path(__file__).with_name("scenes.py"), Path(__file__).parents[2]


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


@pytest.mark.parametrize("fault", ["missing", "stale"])
def test_without_them_a_replay_works_and_says_once_that_it_is_slow(copy, hfusion, tmp_path, fault):
    if fault == "missing":
        next(copy.glob("_loops*")).unlink()
    else:
        (copy / "arrays.py").write_text((copy / "arrays.py").read_text() + "\n")
    hfusion("simulate", "warehouse", "--robots", 1, "--duration", 1, "--out", tmp_path / "scene")
    program = "import sys; from hfusion_ros.cli import main; sys.exit(main())"
    run = python("-c", program, "replay", "bag", "--no-report", path=[tmp_path], cwd=tmp_path / "scene")
    assert run.returncode == 0, run.stderr
    assert run.stderr.count("not compiled") == 1
    assert {"missing": "C compiler", "stale": "source has changed"}[fault] in run.stderr
    assert len((tmp_path / "scene/hfusion-replay/tracks.csv").read_text().splitlines()) > 5


@pytest.mark.parametrize(
    ("line", "cause"), [("count = [0 for _ in values]", "ListComp"), ("count += values[0]", "is wanted")]
)
def test_the_build_names_the_line_that_it_cannot_compile(copy, tmp_path, line, cause):
    imports = "from hfusion_ros.arrays import Floats, compiled"
    (copy / "a.py").write_text(f"{imports}\n@compiled\ndef f(values: Floats) -> None:\n    count = 0\n    {line}\n")
    run = python("-m", "tools.compiler", "out.c", path=[ROOT], cwd=tmp_path)
    assert "a.py:5: " in run.stderr
    assert cause in run.stderr
