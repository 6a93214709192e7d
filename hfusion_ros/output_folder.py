"""Output that is either whole or absent."""

from __future__ import annotations

import fcntl
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hfusion_ros.errors import InputError, OutputExists

_STAGE = ".incomplete"


def check_output(folder: Path, force: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; choose a folder for the output")
    if folder.exists() and not force and any(entry.name != _STAGE for entry in folder.iterdir()):
        raise OutputExists(f"{folder} is not empty; choose another folder, or add --force")


@contextmanager
def output_folder(folder: Path, names: Sequence[str], force: bool) -> Iterator[Path]:
    """Gives a hidden folder to write `names` into. They move to `folder`, in that order, only if all goes well.

    `force` replaces those names, and touches nothing else in the folder.
    """
    check_output(folder, force)
    try:
        with _reserved(folder) as stage:
            check_output(folder, force)  # another command may have finished just now
            yield stage
            for name in reversed(names):
                _remove(folder / name)
            for name in names:
                if (stage / name).exists():
                    (stage / name).rename(folder / name)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None


@contextmanager
def _reserved(folder: Path) -> Iterator[Path]:
    """An empty stage in it, for this process alone. The system frees the lock of one that is killed."""
    stage, existed = folder / _STAGE, folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as undo:
        undo.callback(os.close, lock := os.open(folder, os.O_RDONLY))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another command is writing to {folder}; wait for it, or choose another --out") from None
        except OSError:
            pass  # some network file systems have no locks
        try:
            _remove(stage)
            stage.mkdir()
            yield stage
        finally:
            shutil.rmtree(stage, ignore_errors=True)
            if not existed:
                with suppress(OSError):
                    folder.rmdir()  # only if it is empty


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
