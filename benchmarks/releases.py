"""An earlier release's source, from git's history: what today's speed is a ratio to."""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

import hfusion_ros

FIRST, SECOND = "734a486", "ac2541e"


def source(scratch: Path, commit: str) -> Path:
    """A folder for PYTHONPATH. It has the installed messages too: those that the release knows are unchanged."""
    folder = scratch / commit
    if folder.exists():
        return folder
    git = ["git", "-C", Path(__file__).parents[1], "archive", commit]
    archive = subprocess.run(git, stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"git's history here lacks the release {commit}; run `git fetch --unshallow`")
    folder.mkdir(parents=True)
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    if (folder / "tools/compiler").exists():
        build = [sys.executable, "setup.py", "build_ext", "--inplace"]
        subprocess.run(build, cwd=folder, check=True, capture_output=True)
    installed = Path(hfusion_ros.__file__).parent
    for generated in (*installed.glob("msg"), *installed.glob("*rosidl*.so")):
        (folder / "hfusion_ros" / generated.name).symlink_to(generated)
    return folder


def environments(scratch: Path, commit: str) -> tuple[dict[str, str], dict[str, str]]:
    """In which a process runs that release, and today's code. Both keep their bytecode, as an install does."""
    today = dict(os.environ, PYTHONPYCACHEPREFIX=str(scratch / "bytecode"))
    today.pop("PYTHONDONTWRITEBYTECODE", None)
    path = os.pathsep.join(filter(None, [str(source(scratch, commit)), today.get("PYTHONPATH")]))
    return today | {"PYTHONPATH": path}, today
