from pathlib import Path
from xml.etree import ElementTree

import pstn_dispatch


def test_colcon_and_pip_build_the_same_version():
    manifest = ElementTree.parse(Path(__file__).parents[2] / "package.xml")
    assert manifest.findtext("version") == pstn_dispatch.__version__
