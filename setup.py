"""The library and the `hfusion` command for pip, with no ROS. colcon uses CMakeLists.txt."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

manifest = ElementTree.parse(Path(__file__).parent / "package.xml")

setup(
    name="hfusion_ros",
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=[*find_packages(include=["hfusion_ros*"]), "hfusion_ros.definitions"],
    package_dir={"hfusion_ros.definitions": "msg"},
    package_data={"hfusion_ros.definitions": ["*.msg"], "hfusion_ros.report": ["*.html", "*.css", "*.js"]},
    install_requires=["numpy>=1.21", "scipy>=1.8", "pyyaml", "rosbags>=0.11.9,<0.12", "tqdm", "pillow"],
    extras_require={"paper": ["matplotlib"]},
    entry_points={"console_scripts": ["hfusion = hfusion_ros.cli:main"]},
)
