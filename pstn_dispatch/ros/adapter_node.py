"""The `adapter` executable, which runs on each robot."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from rclpy.node import Node

from pstn_dispatch.ros.parameters import declare
from pstn_dispatch.ros.process import plain, run_node
from pstn_dispatch.ros.robot.adapter import Adapter, AdapterSettings, make_adapter


class AdapterNode(Node):
    """Turns one robot's start commands into drives, and their ends into arrivals.

    Towards the dispatcher it has the topics of `RobotLink`. In action mode it is a client of
    `<robot>/navigate_to_pose`. In topic mode it publishes `<robot>/goal_pose`, and subscribes to
    `<robot>/odom`, `<robot>/tf` and `<robot>/tf_static`.
    """

    def __init__(self) -> None:
        super().__init__("adapter")
        self._adapter: Adapter | None = None  # rclpy also destroys a node whose parameters were refused
        settings = declare(self, AdapterSettings)
        self._adapter = make_adapter(self, settings, log_drives=True)
        self.get_logger().info(plain(f"driving {settings.robot} in {settings.mode} mode"))

    def destroy_node(self) -> None:
        if self._adapter is not None:
            self._adapter.stop()  # nobody would report this drive's end
        super().destroy_node()


def main(args: Sequence[str] | None = None) -> int:
    return run_node(AdapterNode, args)


if __name__ == "__main__":
    sys.exit(main())
