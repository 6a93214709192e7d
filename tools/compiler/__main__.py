"""`python -m tools.compiler FILE.c`, in the source folder, writes the C of the extension hfusion_ros._loops."""

from __future__ import annotations

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

os.environ["HFUSION_UNCOMPILED"] = "1"  # before the package is imported

import Cython

from hfusion_ros import compiled
from tools.compiler.functions import Functions
from tools.compiler.module import Module

PACKAGE = Path(compiled.__file__).parent
# C's own complex product is a call, which looks for infinities.
_DEFINES = b"#define CYTHON_CCOMPLEX 0\n#define CYTHON_CLINE_IN_TRACEBACK 0\n"


def translation() -> str:
    for file in sorted(PACKAGE.rglob("*.py")):
        if "@compiled\n" in file.read_text(encoding="utf-8"):
            import_module(".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts))
    functions = Functions(module := Module())
    for function in (function for function, is_entry in compiled.MARKED.items() if is_entry):
        functions.name_of(function)
    # Any module that those import may have given a constant or an annotation.
    files = (Path(one.__file__) for name, one in sys.modules.items() if name.startswith("hfusion_ros."))
    sources = sorted(file.relative_to(PACKAGE).as_posix() for file in files)
    return module.text(sources, compiled.checksum(sources))


def main(target: Path) -> None:
    source, text = target.with_suffix(".pyx"), f"# For Cython {Cython.__version__}\n{translation()}"
    if target.exists() and source.exists() and source.read_text(encoding="utf-8") == text:
        return  # so that the C is not compiled again
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    source.write_text(text, encoding="utf-8")
    directives = "cdivision=True,binding=True,infer_types=False,emit_code_comments=False"
    if not Cython.__version__.startswith("0."):  # Ubuntu 22.04 has 0.29
        directives += ",legacy_implicit_noexcept=True"
    command = [sys.executable, "-m", "cython", "-3", "-X", directives, source, "-o", target]
    if (result := subprocess.run(command, capture_output=True, text=True)).returncode:
        target.unlink(missing_ok=True)
        sys.exit(result.stderr)
    target.write_bytes(_DEFINES + target.read_bytes())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
