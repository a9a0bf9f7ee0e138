"""A whole run from one call, with no need for `launch`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from pstn_dispatch.fleet.ledger import Ledger
from pstn_dispatch.fleet.snapshot import Snapshot
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.ros.dispatcher_node import DispatcherNode
from pstn_dispatch.ros.process import ros_context, spin, steady_timer
from pstn_dispatch.ros.sim.child_process import SimProcess, overrides

# Each of these can make DDS reach other hosts whatever the discovery range says.
_REACH_OTHER_HOSTS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


@dataclass(frozen=True)
class Ending:
    """`ledger.finished` is None if a signal came first."""

    ledger: Ledger
    snapshot: Snapshot
    seed: int


def keep_discovery_on_this_host() -> None:
    """For this process and its children. Call it before ROS starts."""
    for name in (*_REACH_OTHER_HOSTS, "ROS_LOCALHOST_ONLY"):
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    try:
        import rclpy.event_handler  # noqa: F401  came with Iron, as the discovery range did
    except ImportError:
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def run_locally(
    plan: Plan,
    parameters: Mapping[str, Any],
    sim_parameters: Mapping[str, Any] | None = None,
    *,
    namespace: str = "",
    watch: Callable[[Snapshot], None] | None = None,
    echo: Callable[[str], None] | None = None,
) -> Ending:
    """Run the dispatcher node in this process and, given `sim_parameters`, simulated robots in another."""
    ros_args = ["pstn-dispatch", "--ros-args", "--disable-stdout-logs", "--disable-external-lib-logs"]
    if namespace := namespace.strip("/"):
        ros_args += ["-r", f"__ns:={_checked('/' + namespace)}"]
        if sim_parameters is not None:
            ros_args += ["-r", f"/clock:=/{namespace}/clock"]
    with ExitStack() as stack:
        sim = None
        if sim_parameters is not None:
            sim = SimProcess(plan, sim_parameters, ros_args)
            stack.callback(sim.close)
        stack.enter_context(ros_context(ros_args))
        given = overrides({**parameters, "exit_when_done": True})
        node = DispatcherNode(plan, watch=watch, echo=echo, parameter_overrides=given)
        stack.callback(node.destroy_node)
        if sim:
            steady_timer(node, 0.5, sim.check)
        spin(node, lambda: node.exit_status is not None)
        assert node.loaded is not None
        return Ending(node.loaded.ledger, node.loaded.snapshot(), node.loaded.run.seed)


def _checked(namespace: str) -> str:
    try:
        validate_namespace(namespace)
    except InvalidNamespaceException:
        mend = "Use letters, digits and underscores, and start no part with a digit"
        raise InputError([Problem(None, None, f"{namespace!r} is not a ROS namespace", mend)]) from None
    return namespace
