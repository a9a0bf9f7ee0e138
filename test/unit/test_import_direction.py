"""A folder imports only from those before it, and only `ros` knows of ROS."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "pstn_dispatch"
FOLDERS = ["plan", "solve", "dispatch", "fleet", "learn", "evaluate", "pages", "ros", "cli"]


def imports_of(source, package):
    """Every dotted name that the source imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imports_in(folder):
    for path in sorted((PACKAGE / folder).rglob("*.py")):
        package = ".".join(path.relative_to(ROOT).parent.parts)
        for name in imports_of(path.read_text(encoding="utf-8"), package):
            yield str(path.relative_to(ROOT)), name


def is_ros(name):
    top = name.split(".")[0]
    return (
        top in {"rclpy", "launch", "launch_ros", "ament_index_python"}
        or top.endswith(("_msgs", "_srvs", "_interfaces"))
        or name.startswith(("pstn_dispatch.msg", "pstn_dispatch.srv"))
    )


def test_relative_and_nested_imports_are_seen():
    source = "def f():\n    from .. import cli\n    import rclpy.node"
    assert set(imports_of(source, "pstn_dispatch.plan")) == {"pstn_dispatch.cli", "rclpy.node"}


def test_every_folder_has_its_place_in_the_order():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(FOLDERS)


@pytest.mark.parametrize("folder", FOLDERS[:-1])
def test_a_folder_imports_nothing_from_later_ones(folder):
    later = [["pstn_dispatch", name] for name in FOLDERS[FOLDERS.index(folder) + 1 :]]
    assert [(path, name) for path, name in imports_in(folder) if name.split(".")[:2] in later] == []


@pytest.mark.parametrize("folder", [folder for folder in FOLDERS if folder != "ros"])
def test_only_the_ros_folder_imports_ros(folder):
    assert [(path, name) for path, name in imports_in(folder) if is_ros(name)] == []


def circle_among(imports):
    """`imports` maps each module to the dotted names that it imports. Returns a circle, or None."""

    def module_of(name):
        return name if name in imports or not name else module_of(name.rpartition(".")[0])

    try:
        TopologicalSorter(
            {module: set(map(module_of, names)) - {module} for module, names in imports.items()}
        ).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_a_circle_is_seen_under_type_checking_too():
    sources = {"p.a": "from p import b", "p.b": "if TYPE_CHECKING:\n    from p.a import A"}
    assert set(circle_among({name: set(imports_of(text, "p")) for name, text in sources.items()})) == set(sources)


def test_no_files_import_each_other_in_a_circle():
    imports = {}
    for folder in FOLDERS:
        for path, name in imports_in(folder):
            imports.setdefault(".".join(Path(path).with_suffix("").parts).removesuffix(".__init__"), set()).add(name)
    assert circle_among(imports) is None


def test_importing_the_package_loads_no_ros():
    code = "import sys; from pstn_dispatch import Dispatcher, load_plan, srea; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert list(filter(is_ros, loaded.stdout.split())) == []
