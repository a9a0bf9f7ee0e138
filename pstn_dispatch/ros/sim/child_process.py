"""Simulated robots in a child process that cannot outlive its parent."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.ros.parameters import overrides
from pstn_dispatch.ros.process import run_node
from pstn_dispatch.ros.sim_robots_node import SimRobotsNode

GRACE = 3.0


class SimProcess:
    """The child gets its plan on standard input, and ends when that closes, even if the parent was killed."""

    def __init__(self, plan: Plan, parameters: Mapping[str, Any], ros_args: Sequence[str]) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115  `close` closes it
        self._child = subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=self._errors,
            stderr=self._errors,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the parent, which then closes this
        )
        assert self._child.stdin is not None
        self._pipe = self._child.stdin
        with suppress(BrokenPipeError):  # `check` will say why
            pickle.dump((plan, dict(parameters), list(ros_args)), self._pipe)
            self._pipe.flush()

    def check(self) -> None:
        """Raises `InputError` if the robots are gone."""
        if (status := self._child.poll()) is not None:
            self._errors.seek(0)
            last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2].rstrip(".")
            message = f"the simulated robots stopped with status {status}"
            raise InputError([Problem(None, None, message, last_words or "Run again")])

    def close(self) -> None:
        with suppress(BrokenPipeError):
            self._pipe.close()
        try:
            self._child.wait(GRACE)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
        self._errors.close()


def _serve() -> int:
    plan, parameters, ros_args = pickle.load(sys.stdin.buffer)

    def make_node() -> SimRobotsNode:
        node = SimRobotsNode(plan, parameter_overrides=overrides(parameters))
        threading.Thread(target=end_with_the_parent, args=(node,), daemon=True).start()
        return node

    def end_with_the_parent(node: SimRobotsNode) -> None:
        os.read(sys.stdin.fileno(), 1)
        node.exit_status = 0

    return run_node(make_node, ros_args)


if __name__ == "__main__":
    sys.exit(_serve())
