"""The compiled loops, held to their own source when that runs as Python."""

import os
import pickle
import runpy
import shutil
import subprocess
import sys
import tracemalloc
import weakref
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hfusion_ros
from hfusion_ros import compiled
from hfusion_ros.arrays import locate
from hfusion_ros.densities.kalman import predict
from hfusion_ros.densities.matrix import places_of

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


def test_a_wrong_index_is_raised_once_and_spoils_no_later_call():
    with pytest.raises(IndexError):
        places_of(np.zeros((3, 1)))
    assert places_of(np.ones((2, 2))).tolist() == [1 + 1j] * 2


@pytest.mark.parametrize("hold", [lambda array: array, lambda array: array[::-1][::-1], memoryview])
def test_a_result_stays_as_it_is_while_anything_refers_to_it(hold):
    held = [hold(locate(np.arange(count + 3), np.arange(count))[0]) for count in (9, 3, 0, 5, 9, 2, 1, 20, 4)]
    assert [one.tolist() for one in held] == [list(range(count)) for count in (9, 3, 0, 5, 9, 2, 1, 20, 4)]


def test_a_result_that_its_holder_has_changed_is_not_handed_out_again():
    def weakly_held(array):
        references.append(weakref.ref(array))

    references, points = [], np.arange(8.0).reshape(4, 2)
    for change in (weakly_held, lambda array: array.setflags(write=False), lambda array: array.resize(2, 2)) * 5:
        places = places_of(points)
        assert places.tolist() == [1j, 2 + 3j, 4 + 5j, 6 + 7j]
        assert places.flags.writeable
        assert all(reference() is not places for reference in references)
        change(places)
        del places


def test_results_that_lend_their_buffers_take_no_more_memory_with_time():
    tracemalloc.start()
    for count in range(5000):
        memoryview(places_of(np.zeros((1 + count % 7, 2))))
    size, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert size < 50_000


@pytest.mark.parametrize("fault", ["missing", "stale"])
def test_without_them_a_replay_works_and_says_once_that_it_is_slow(copy, hfusion, tmp_path, fault):
    if fault == "missing":
        next(copy.glob("_loops*")).unlink()
    else:
        (copy / "neighbours.py").write_text((copy / "neighbours.py").read_text() + "\n")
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
    imports = "from hfusion_ros.arrays import Floats; from hfusion_ros.compiled import compiled"
    (copy / "a.py").write_text(f"{imports}\n@compiled\ndef f(values: Floats) -> None:\n    count = 0\n    {line}\n")
    run = python("-m", "tools.compiler", "out.c", path=[ROOT], cwd=tmp_path)
    assert "a.py:5: " in run.stderr
    assert cause in run.stderr
