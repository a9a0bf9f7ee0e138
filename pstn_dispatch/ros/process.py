"""Running one node in a process, from start-up to a clean exit."""

from __future__ import annotations

import gc
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from pstn_dispatch.plan.errors import InconsistentPlanError, InputError, Problem

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def run_node(make_node: Callable[[], Node], args: Sequence[str] | None = None) -> int:
    """A node's `main`: spin until a signal, or until the node sets its attribute `exit_status`."""
    try:
        with ros_context(args):
            node = make_node()
            try:
                spin(node, lambda: getattr(node, "exit_status", None) is not None)
            finally:
                node.destroy_node()
            return getattr(node, "exit_status", None) or 0
    except KeyboardInterrupt:
        return 0
    except InputError as error:
        print("\n".join(map(plain, str(error).split("\n"))), file=sys.stderr)
        return 1 if isinstance(error, InconsistentPlanError) else 2


@contextmanager
def ros_context(args: Sequence[str] | None = None) -> Iterator[None]:
    """rclpy's own signal handlers are left out, as they shut the context down under a running callback."""
    try:
        rclpy.init(args=None if args is None else list(args), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError([_start_up_problem(error)]) from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def spin(node: Node, until: Callable[[], bool]) -> bool:
    """Run the node's callbacks until the condition holds. False if a signal came first, between two callbacks."""
    stopped = threading.Event()
    handlers = {number: signal.signal(number, lambda *_: stopped.set()) for number in STOP_SIGNALS}
    # Python sees a signal only when the executor wakes. A time-out would cost a new timer at every wait.
    waker = steady_timer(node, 0.1, lambda: None)
    gc.freeze()  # a full collection of all that the imports made would hold up a command
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not stopped.is_set() and not until():
            executor.spin_once()
    finally:
        executor.remove_node(node)
        executor.shutdown()
        node.destroy_timer(waker)
        for number, handler in handlers.items():
            # Ctrl-C under `ros2 launch` comes twice, and the second must not cut the clean-up short.
            signal.signal(number, signal.SIG_IGN if stopped.is_set() else handler)
    return not stopped.is_set()


def steady_timer(node: Node, period: float, callback: Callable[[], object]) -> rclpy.timer.Timer:
    """A timer that also runs while simulated time is paused."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def plain(text: str) -> str:
    """One line for a log, with control characters spelt out: names come from files and from the network."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _start_up_problem(error: RuntimeError) -> Problem:
    return Problem(
        None, None, f"ROS could not start: {error}", "Check the arguments after --ros-args, and ROS_DOMAIN_ID"
    )
