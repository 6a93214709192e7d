import os
import sys
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and starve the nodes of other tests
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"  # as Humble always does; read on import, and passed on to the nodes

from hfusion_ros.cli import main  # noqa: E402


class SkipWhatIsAbsent:
    """Python asks this finder last. A test that needs a package which rosdep may not have installed is skipped."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        if name in ("rosbags", "lz4", "playwright", "stonesoup"):
            pytest.skip(f"the Python package {name} is not installed; see docs/install.md", allow_module_level=True)


sys.meta_path.append(SkipWhatIsAbsent)


@pytest.fixture
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "recordings").is_dir():
        pytest.skip("the recordings and samples are not beside this checkout")
    return folder


@pytest.fixture
def hfusion(capsys):
    """Runs the command, checks its exit code, and gives what it printed: its errors, if it was to fail."""

    def run(*words, fails=False):
        code = main([str(word) for word in words])
        out, errors = capsys.readouterr()
        assert bool(code) == fails, errors
        if fails:
            assert len([line for line in errors.splitlines() if "warning:" not in line]) == 1
        return errors if fails else out + errors

    return run


@pytest.fixture(scope="session")
def warehouse(tmp_path_factory):
    """A short simulated recording."""
    folder = tmp_path_factory.mktemp("recordings") / "warehouse"
    assert main(["simulate", "warehouse", "--seed", "3", "--duration", "8", "--out", str(folder)]) == 0
    return folder
