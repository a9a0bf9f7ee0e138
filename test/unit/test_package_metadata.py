import re
from pathlib import Path
from xml.etree import ElementTree

import pstn_dispatch

ROOT = Path(__file__).parents[2]


def test_colcon_and_pip_build_the_same_version():
    manifest = ElementTree.parse(ROOT / "package.xml")
    assert manifest.findtext("version") == pstn_dispatch.__version__


def test_rosdep_is_asked_for_numba_only_where_ubuntu_has_it():
    needs = ElementTree.parse(ROOT / "package.xml").getroot()
    assert [need.get("condition") for need in needs if need.text == "python3-numba"] == ["$ROS_DISTRO == humble"]


def test_colcon_has_tests_to_run_and_they_exist():
    listed = re.findall(r"^ +(\w+/test_\w+)$", (ROOT / "CMakeLists.txt").read_text(), re.MULTILINE)
    assert listed
    assert [name for name in listed if not (ROOT / "test" / f"{name}.py").is_file()] == []
