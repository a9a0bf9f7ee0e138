"""The cache of compiled kernels, tried on a copy of the package that has a few tiny ones."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pstn_dispatch.solve import jit

MODULES = {
    "constants": "STEP = 1\n",
    "inner": "from .constants import STEP\nfrom .jit import kernel\n@kernel\ndef step(x):\n    return x + STEP\n",
    "outer": (
        "from pstn_dispatch.solve.inner import step\nfrom pstn_dispatch.solve.jit import kernel\n"
        "@kernel\ndef twice(x):\n    return step(step(x))\n"
    ),
    "unrelated": "",
}


@pytest.fixture
def solve(tmp_path):
    folder = tmp_path / "pstn_dispatch" / "solve"
    shutil.copytree(Path(jit.__file__).parent, folder, ignore=shutil.ignore_patterns("__pycache__"))
    (folder.parent / "__init__.py").touch()
    for name, source in MODULES.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def call(solve, **environment):
    """The kernel's answer, and whether the user was told of compiling."""
    inherited = {name: value for name, value in os.environ.items() if "CACHE" not in name and "NUMBA" not in name}
    ran = subprocess.run(
        [sys.executable, "-B", "-c", "from pstn_dispatch.solve.outer import twice; print(twice(0))"],
        cwd=solve.parents[1],
        env=inherited | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return int(ran.stdout), ran.stderr.count("compiling the solver")


def test_a_kernel_is_renewed_by_what_it_imports_and_by_nothing_else(solve):
    call(solve)
    files = len(list(solve.glob("__pycache__/*")))
    (solve / "constants.py").write_text("STEP = 5\n")
    assert call(solve) == (10, 1)
    assert len(list(solve.glob("__pycache__/*"))) == files
    (solve / "unrelated.py").write_text("CHANGED = True\n")
    (solve / "outer.py").touch()
    assert call(solve) == (10, 0)


def test_with_no_writable_install_or_home_it_is_kept_in_a_private_folder_and_survives_damage(solve, tmp_path):
    (solve / "__pycache__").touch()  # a file in its place stops root too
    homeless = {"HOME": os.devnull, "TMPDIR": str(tmp_path)}
    assert call(solve, **homeless) == (2, 1)
    private = tmp_path / f"pstn_dispatch-{os.getuid()}"
    assert private.stat().st_mode & 0o777 == 0o700
    for index in private.rglob("*.nbi"):
        index.write_bytes(b"")
    assert call(solve, **homeless) == (2, 1)
    assert call(solve, **homeless) == (2, 0)
    private.chmod(0o777)
    assert call(solve, **homeless) == (2, 1)


def test_the_step_that_gets_numba_suits_the_python(monkeypatch, tmp_path):
    monkeypatch.setattr(jit.sysconfig, "get_path", lambda _: str(tmp_path))
    (tmp_path / "EXTERNALLY-MANAGED").touch()
    monkeypatch.setattr(sys, "prefix", "/a/venv")
    assert jit.numba_install_command().endswith(" -m pip install numba")
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    assert jit.numba_install_command().endswith(" -m pip install --user --break-system-packages numba")
