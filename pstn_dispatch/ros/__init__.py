"""ROS 2 nodes and message conversions: the only place that imports rclpy."""

import sys

from pstn_dispatch.exits import GOOD, INTERRUPTED, guard_start_up

# Under `python -m pstn_dispatch.ros.<program>`, this is the last code to run before the program's slow imports.
if sys.argv[:1] == ["-m"] and (_program := sys.orig_argv[-len(sys.argv)]).startswith(f"{__name__}."):
    guard_start_up(GOOD if _program.endswith("_node") else INTERRUPTED)
