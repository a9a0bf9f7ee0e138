"""A node's log, which a repeating message cannot flood."""

from __future__ import annotations

import time
from collections.abc import Callable

from rclpy.node import Node

from pstn_dispatch.ros.process import plain

QUIET_TIME = 10.0
LONGEST_LINE = 1000
NAMES_SHOWN = 8


def listed(names: list[str], separator: str = ", ") -> str:
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return separator.join(names[:NAMES_SHOWN]) + more


class NodeLog:
    """Writes to the ROS log, and to `echo` if there is one. A line is not repeated for some seconds."""

    def __init__(self, node: Node, echo: Callable[[str], None] | None = None) -> None:
        self._logger, self._echo = node.get_logger(), echo
        self._recent: dict[str, float] = {}

    def info(self, text: str) -> None:
        if line := self._admit(text):
            self._logger.info(line)

    def warning(self, text: str) -> None:
        if line := self._admit(text):
            self._logger.warning(line)

    def _admit(self, text: str) -> str:
        line, now = plain(text[:LONGEST_LINE]), time.monotonic()
        while self._recent and now - self._recent[oldest := next(iter(self._recent))] > QUIET_TIME:
            del self._recent[oldest]
        if line in self._recent:
            return ""
        self._recent[line] = now
        if self._echo:
            self._echo(line)
        return line
