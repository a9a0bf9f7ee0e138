"""The `ros2 launch` or `ros2 run` that started this process. On SIGTERM, both end and leave their nodes running."""

from __future__ import annotations

import os
from itertools import pairwise
from pathlib import Path

VARIABLE = "PSTN_DISPATCH_LAUNCHER"  # this package's launch files put their process id there


class Launcher:
    def __init__(self) -> None:
        given = os.environ.get(VARIABLE, "")
        self.is_ours = given.isdecimal()
        self._pid = int(given) if self.is_ours else _parent_if_ros2()

    def is_gone(self) -> bool:
        """False if there never was one."""
        if self._pid is None or self._pid == os.getppid():
            return False
        state = _read(self._pid, "stat").rpartition(b") ")[2][:1]  # a launch prefix may stand in between
        return state in (b"", b"Z")


def _parent_if_ros2() -> int | None:
    parent = os.getppid()
    words = [os.path.basename(word) for word in _read(parent, "cmdline").split(b"\0")[:4]]
    return parent if any(first == b"ros2" and verb in (b"launch", b"run") for first, verb in pairwise(words)) else None


def _read(pid: int, name: str) -> bytes:
    try:
        return Path(f"/proc/{pid}/{name}").read_bytes()
    except OSError:
        return b""
