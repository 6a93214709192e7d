"""Marks the functions that are compiled, and puts the compiled ones in their place. See docs/compiled-loops.md."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
_MODULE = "hfusion_ros._loops"
SWITCH = "HFUSION_UNCOMPILED"
MARKED: dict[Callable[..., Any], bool] = {}  # for the build: whether Python is to call the compiled one


def compiled(function: Function) -> Function:
    """Run as machine code, whoever calls it."""
    MARKED[function] = True
    return _EXTENSION.find(f"{function.__module__}.{function.__qualname__}") if _EXTENSION else function


def inlined(function: Function) -> Function:
    """Run as machine code when compiled code calls it, at no cost for the call."""
    MARKED[function] = False
    return function


def checksum(files: Iterable[str]) -> int:
    """Of some of the package's source files."""
    return zlib.crc32(b"".join((Path(__file__).parent / file).read_bytes() for file in files))


def _load() -> tuple[Any, str | None]:
    if os.environ.get(SWITCH):
        return None, f"{SWITCH} is set"
    if not find_spec(_MODULE):
        if other := next(Path(__file__).parent.glob("_loops.*.so"), None):
            return None, f"{other.name} is not for this Python, or its target has gone, so build hfusion_ros again"
        return None, "install a C compiler, Python's headers and Cython, and then hfusion_ros again"
    try:
        extension = import_module(_MODULE)
    except Exception as error:  # NumPy raises several kinds for a build against another version
        return None, f"they could not be loaded ({error}), so build hfusion_ros again with the NumPy that it runs with"
    with suppress(OSError):  # a source file has gone
        if checksum(extension.SOURCES) == extension.CHECKSUM:
            return extension, None
    return None, "the source has changed since they were built, so build hfusion_ros again"


_EXTENSION, _REASON = _load()
SLOWNESS = _REASON and f"the tracker's loops are not compiled, so it is many times slower; {_REASON}"
"""What to tell the user, unless all is well."""
