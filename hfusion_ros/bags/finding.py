"""The files of the bags at some paths, and those that are missing from them."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

import yaml

from hfusion_ros.bags.storage import SUFFIXES, BagFile, Warn
from hfusion_ros.errors import InputError

_PART = re.compile(r"(.*)_(\d+)(\.\w+)(?:\.zstd)?")  # a split bag's files are NAME_0, NAME_1, ...
_MOST_PARTS = 10_000  # a larger number is a date or a serial number
_NAMED = 4


def find_bags(paths: Sequence[Path], stack: ExitStack, warn: Warn) -> list[list[BagFile]]:
    """metadata.yaml is not needed: a recorder that dies leaves none."""
    bags, missing = [], []
    for path in paths:
        for place in _unzipped(path, stack, warn) if path.suffix == ".zip" and path.is_file() else [_as_given(path)]:
            files = _files_at(place)
            bags += _by_bag(files)
            missing += _listed_but_absent(place, files)
    missing += _gaps([file.name for files in bags for file in files])
    for folder in dict.fromkeys(file.parent for file in missing):
        names = list(dict.fromkeys(file.name for file in missing if file.parent == folder))
        listed = ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")
        warn(
            f"the split bag in {folder} is missing {listed}, so nothing of that time is known; "
            "copy all of its files there"
        )
    return bags


def _as_given(path: Path) -> BagFile:
    if not path.exists():
        raise InputError(f"there is no bag at {path}")
    path = path.parent if path.name == "metadata.yaml" else path
    return BagFile(path, path)


def _unzipped(path: Path, stack: ExitStack, warn: Warn) -> list[BagFile]:
    """The folders that hold bags."""
    root = Path(stack.enter_context(TemporaryDirectory()))
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except zipfile.BadZipFile:
        raise InputError(f"{path} is cut short, or is no zip file; copy it again") from None
    for member in archive.namelist():
        try:
            archive.extract(member, root)
        except Exception as error:  # each compression has errors of its own. What came before the damage is kept
            cause = getattr(error, "strerror", None) or error
            warn(f"{path / member} cannot be unpacked whole: {cause}")
    folders = sorted({file.parent for file in root.rglob("[!.]*") if file.suffix in SUFFIXES})
    if not folders:
        raise InputError(f"{path} holds no bag")
    return [BagFile(folder, path / folder.relative_to(root)) for folder in folders]


def _files_at(place: BagFile) -> list[BagFile]:
    path, name = place
    if path.is_file():
        return [place]
    files = [
        BagFile(file, name / file.name)
        for file in path.iterdir()
        if file.suffix in SUFFIXES and not (file.suffix == ".zstd" and file.with_suffix("").exists())
    ]
    if not files:
        hint = f"; did you mean {name / 'bag'}?" if (path / "bag").is_dir() else ""
        raise InputError(f"{name} is not a bag: it has no .mcap, .db3 or .bag file{hint}")
    return files


def _by_bag(files: list[BagFile]) -> list[list[BagFile]]:
    bags: dict[str, list[BagFile]] = {}
    for file in sorted(files, key=lambda file: (len(file.path.name.split(".")[0]), file.path.name)):
        part = file.path.suffix != ".bag" and _PART.fullmatch(file.path.name)
        bags.setdefault(part[1] if part else file.path.name, []).append(file)
    return list(bags.values())


def _listed_but_absent(folder: BagFile, files: list[BagFile]) -> list[Path]:
    """By metadata.yaml, unless the files have been renamed since."""
    try:
        text = (folder.path / "metadata.yaml").read_text(errors="replace")
        entry = re.search(r"^( *)relative_file_paths:.*(\n\1( |-).*)*", text, re.MULTILINE)  # the rest is slow to parse
        paths = yaml.safe_load(entry[0] if entry else "")["relative_file_paths"]
        listed = [PureWindowsPath(path).name.removesuffix(".zstd") for path in paths]  # which knows both slashes
    except (OSError, TypeError, yaml.YAMLError):
        return []
    present = {file.path.name.removesuffix(".zstd") for file in files}
    return [folder.name / name for name in listed if name not in present] if present.intersection(listed) else []


def _gaps(files: list[Path]) -> Iterator[Path]:
    """In the numbers of the parts."""
    numbers: dict[tuple[Path, str, str], set[int]] = {}
    for file in files:
        if (part := _PART.fullmatch(file.name)) and int(part[2]) < _MOST_PARTS:
            numbers.setdefault((file.parent, part[1], part[3]), set()).add(int(part[2]))
    for (folder, stem, suffix), own in numbers.items():
        if 0 in own:  # or else they may be robots' numbers
            absent = (number for one, following in pairwise(sorted(own)) for number in range(one + 1, following))
            yield from (folder / f"{stem}_{number}{suffix}" for number in absent)
