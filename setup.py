"""The library and the `hfusion` command for pip, with no ROS. colcon uses CMakeLists.txt."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).parent
# As in CMakeLists.txt. With no fused multiply-add, every processor gives the same tracks.
FLAGS = ["-O2", "-g0", "-w", "-fwrapv", "-fno-plt", "-fno-math-errno", "-ffp-contract=off"]


class BuildLoops(build_ext):
    def build_extension(self, extension: Extension) -> None:
        source = Path(self.build_temp, "_loops.c").absolute()
        subprocess.run([sys.executable, "-B", "-m", "tools.compiler", source], cwd=ROOT, check=True)
        extension.sources, extension.include_dirs = [str(source)], [numpy.get_include()]
        extension.extra_compile_args = FLAGS if self.compiler.compiler_type == "unix" else []
        super().build_extension(extension)


manifest = ElementTree.parse(ROOT / "package.xml")

setup(
    name="hfusion_ros",
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=[*find_packages(include=["hfusion_ros*"]), "hfusion_ros.definitions"],
    package_dir={"hfusion_ros.definitions": "msg"},
    package_data={"hfusion_ros.definitions": ["*.msg"], "hfusion_ros.report.page": ["player/*"]},
    ext_modules=[Extension("hfusion_ros._loops", [], optional=True)],  # with no C compiler, they run as Python
    cmdclass={"build_ext": BuildLoops},
    install_requires=["numpy>=1.21", "scipy>=1.8", "pyyaml", "rosbags>=0.11.9,<0.12", "tqdm", "pillow"],
    extras_require={"paper": ["matplotlib"]},
    entry_points={"console_scripts": ["hfusion = hfusion_ros.cli:main"]},
)
