"""Builds this package, and everything that it needs, into .workspace/. Steps that are up to date are skipped."""

from __future__ import annotations

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TOOLS, WORKSPACE = ROOT / "tools", ROOT / ".workspace"
VENV, LOG = WORKSPACE / "venv", WORKSPACE / "setup.log"
LINKED = ("hfusion_ros", "launch", "config")  # installed as links, so that only edits to the maths need a new build


def sourced_ros() -> list[str]:
    """The prefixes of a ROS installation in this shell, other than our own."""
    prefixes = [prefix for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(":") if prefix]
    foreign = [prefix for prefix in prefixes if ".workspace" not in Path(prefix).parts]
    has_rclpy = any((Path(prefix) / "share/rclpy").exists() for prefix in foreign)
    return foreign if has_rclpy and os.environ.get("ROS_DISTRO") else []


def run(command: str) -> None:
    with LOG.open("w") as log:
        failed = subprocess.run(["bash", "-c", command], cwd=WORKSPACE, stdout=log, stderr=log).returncode
    if failed:
        sys.exit("".join(LOG.read_text().splitlines(True)[-40:]) + f"\nSet-up failed. The whole log is {LOG}")


def step(name: str, inputs: list[object], action: Callable[[], None]) -> str:
    digest = hashlib.sha256(repr(inputs).encode()).hexdigest()
    stamp = WORKSPACE / f"{action.__name__}.done"
    if not stamp.exists() or stamp.read_text() != digest:
        print(f"{name} ...", flush=True)
        stamp.unlink(missing_ok=True)  # a step that fails is half undone
        action()
        stamp.write_text(digest)
    return digest


def install() -> None:
    python = shlex.quote(str(Path(sys.executable).resolve()))  # not the link in the venv that is about to go
    for folder in ("venv", "src", "build", "install"):
        shutil.rmtree(WORKSPACE / folder, ignore_errors=True)
    pip = "venv/bin/pip install --no-compile -r ../tools/requirements.txt"
    activate = f"source {shlex.quote(str(VENV))}/bin/activate\n"
    if sourced_ros():
        # No locked versions here: the installation's messages were compiled against its own NumPy.
        system = "$(venv/bin/python -c 'import numpy; print(\"numpy==\" + numpy.__version__)')"
        run(f"{python} -m venv --system-site-packages venv && {pip} {system}")
    else:
        # pip takes its time on one core, so two share the locked set. A third adds what is missing, or says why not.
        half = "venv/bin/pip install --no-compile --no-deps -r <(grep {} ^ros- ../tools/constraints.txt)"
        run(f"{python} -m venv venv && {{ {half.format('-e')} & {half.format('-v')}; wait; }}")
        run(f"{pip} -r ../tools/requirements-ros.txt -c ../tools/constraints.txt")
        repair_wheels()
        activate += "".join(f"export {name}_PREFIX_PATH={shlex.quote(str(VENV))}\n" for name in ("AMENT", "CMAKE"))
    # pip would use one core, and a third of its time on what is never imported. Some packages ship files that fail.
    run("venv/bin/python -m compileall -qq -j 0 -x '/site-packages/(plotly|.*/tests)/' venv/lib || true")
    (WORKSPACE / "ros.bash").write_text(activate)
    overlay = (shlex.quote(str(WORKSPACE / name)) for name in ("ros.bash", "install/local_setup.bash"))
    (WORKSPACE / "activate").write_text("".join(f"source {path}\n" for path in overlay))


def repair_wheels() -> None:
    """The wheels' CMake files name two folders of the machine that built them."""
    query = "import numpy, sysconfig; print(numpy.get_include()); print(sysconfig.get_path('include'))"
    numpy, python = subprocess.check_output([VENV / "bin/python", "-c", query], text=True).splitlines()
    if not (Path(python) / "Python.h").exists():
        sys.exit("Python's headers are missing. On Debian and Ubuntu, install python3-dev.")
    for file in VENV.glob("share/*/cmake/*.cmake"):
        text = file.read_text()
        if "/opt/python/" in text:
            text = re.sub(r"/opt/python/[\w-]+/lib/[\w.]+/site-packages/numpy/_?core/include", numpy, text)
            file.write_text(re.sub(r"/opt/python/[\w-]+/include/[\w.]+", python, text))


def build() -> None:
    # Links to deleted source files would otherwise stay behind.
    shutil.rmtree(WORKSPACE / "install/hfusion_ros", ignore_errors=True)
    # CMake refuses include folders inside the source folder, as the venv's are, so it is given a folder of links.
    package = WORKSPACE / "src/hfusion_ros"
    shutil.rmtree(package, ignore_errors=True)
    package.mkdir(parents=True)
    for name in ("CMakeLists.txt", "package.xml", "msg", "test", "tools", *LINKED):
        (package / name).symlink_to(ROOT / name)
    run(
        "source ros.bash && PYTHONPATH=..:$PYTHONPATH python ../tools/missing_interfaces.py src && "
        # Left to itself, colcon limits the load too, and then make runs one job at a time on a small machine.
        "MAKEFLAGS=-j$(nproc) python -m colcon build --symlink-install --base-paths src --cmake-args "
        '-DBUILD_TESTING=ON -DPython3_EXECUTABLE="$(command -v python)" '
        '-DCMAKE_PROJECT_INCLUDE="$PWD/../tools/unity_build.cmake" && '
        "python -m compileall -q install"
    )
    # Python looks in the working folder first, so one that is started in the clone needs the compiled loops there too.
    for built in WORKSPACE.glob("build/hfusion_ros/_loops.*.so"):
        (link := ROOT / "hfusion_ros" / built.name).unlink(missing_ok=True)
        link.symlink_to(built)


def main() -> None:
    if not (3, 10) <= sys.version_info[:2] <= (3, 13) and not sourced_ros():
        sys.exit("The ROS wheels need Python 3.10 to 3.13. Choose one with: make PYTHON=python3.12")
    WORKSPACE.mkdir(exist_ok=True)
    (WORKSPACE / "COLCON_IGNORE").touch()
    lists = [file.read_text() for file in sorted(TOOLS.glob("*.txt"))]
    installed = step("Installing Python packages (about a minute)", [ROOT, sourced_ros(), sys.version, lists], install)
    recipes = [*sorted(ROOT.glob("msg/*")), ROOT / "CMakeLists.txt", TOOLS / "executable.in", *TOOLS.glob("*.cmake")]
    linked = sorted(file for folder in LINKED for file in (ROOT / folder).rglob("*.*"))
    names = [file for file in linked if file.suffix not in (".pyc", ".so")]
    recipes += sorted([*ROOT.glob("hfusion_ros/**/*.py"), *TOOLS.glob("compiler/*.*")])  # some of it is compiled
    step("Building with colcon (about two minutes)", [installed, [file.read_text() for file in recipes], names], build)


if __name__ == "__main__":
    main()
