"""Imported once by the fork server, so that each node it starts has its modules and kernels ready."""

import pstn_dispatch.ros.dispatcher_node
import pstn_dispatch.ros.sim_robots_node  # noqa: F401
from pstn_dispatch import Dispatcher, Plan, Task, Uniform

Dispatcher(Plan("warm_up", (Task("task", "robot", Uniform(1, 2)),))).step(0.0)
