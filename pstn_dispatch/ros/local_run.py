"""A whole run from one call, with no need for `launch`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from builtin_interfaces.msg import Time

from pstn_dispatch.exits import interruptible
from pstn_dispatch.fleet.ledger import Ledger
from pstn_dispatch.fleet.overview import ShiftStatus
from pstn_dispatch.fleet.snapshot import Snapshot
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.dispatcher_node import DispatcherNode
from pstn_dispatch.ros.launcher import Launcher
from pstn_dispatch.ros.namespaces import fleet_namespace
from pstn_dispatch.ros.parameters import overrides
from pstn_dispatch.ros.process import ros_context, spin, steady_timer
from pstn_dispatch.ros.shift_conversions import overview_to_ros
from pstn_dispatch.ros.shift_documents import Document, to_document
from pstn_dispatch.ros.sim import isolation
from pstn_dispatch.ros.sim.child_process import SimProcess
from pstn_dispatch.ros.sim.isolation import keep_discovery_on_this_host as keep_discovery_on_this_host


@dataclass(frozen=True)
class Ending:
    """`ledger.finished` is None if a signal came first."""

    ledger: Ledger
    snapshot: Snapshot
    seed: int
    overview: ShiftStatus


def run_locally(
    plan: Plan,
    parameters: Mapping[str, Any],
    sim_parameters: Mapping[str, Any] | None = None,
    *,
    namespace: str = "",
    isolated: bool = False,
    watch: Callable[[Snapshot], None] | None = None,
    watch_orders: Callable[[ShiftStatus], None] | None = None,
    echo: Callable[[str], None] | None = None,
) -> Ending:
    """Run the dispatcher node in this process and, given `sim_parameters`, simulated robots in another.

    An `isolated` run shares no robot, clock or claim with the fleet of its namespace.
    """
    ros_args = ["pstn-dispatch", "--ros-args", "--disable-stdout-logs", "--disable-external-lib-logs"]
    fleet = fleet_namespace(namespace)
    if isolated:
        keep_discovery_on_this_host()
        ros_args += isolation.ros_arguments(fleet)
    elif fleet:
        ros_args += ["-r", f"__ns:={fleet}"]
        if sim_parameters is not None:
            ros_args += ["-r", f"/clock:={fleet}/clock"]
    with ExitStack() as stack:
        stopped, launcher, sim = stack.enter_context(interruptible()), Launcher(), None
        if sim_parameters is not None:
            sim = SimProcess(plan, sim_parameters, ros_args)
            stack.callback(sim.close)
        stack.enter_context(ros_context(ros_args))
        given = overrides({**parameters, "exit_when_done": True})
        node = DispatcherNode(plan, watch=watch, watch_orders=watch_orders, echo=echo, parameter_overrides=given)
        stack.callback(node.destroy_node)
        if isolated:
            steady_timer(node, 1.0, lambda: _warn_of_shared_services(node))
        if sim:
            steady_timer(node, 0.5, sim.check)
        spin(node, lambda: stopped.is_set() or launcher.is_gone() or node.exit_status is not None)
        assert node.loaded is not None
        return Ending(node.loaded.ledger, node.loaded.snapshot(), node.loaded.run.seed, node.loaded.overview())


def status_document(overview: ShiftStatus) -> Document:
    """What a client would read of it."""
    return to_document(overview_to_ros(overview, Time()))


def _warn_of_shared_services(node: DispatcherNode) -> None:
    if node.count_publishers(node.resolve_topic_name(topics.STATUS)) > 1:
        node.log.warning(
            "another dispatcher is in this namespace, and a call of dispatcher/... would reach both: "
            "give the simulation a namespace of its own"
        )
