"""Running one node in a process, from start-up to a clean exit."""

from __future__ import annotations

import gc
import os
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from pstn_dispatch.exits import BAD_INPUT, CRASHED, GOOD, PLAN_FAILED, interruptible, on_stop_signal
from pstn_dispatch.plan.errors import InconsistentPlanError, InputError, Problem
from pstn_dispatch.ros.launcher import Launcher
from pstn_dispatch.ros.parameter_text import remember_arguments
from pstn_dispatch.streams import ignore_write_errors, output_that_never_waits, prepare_streams, printable
from pstn_dispatch.streams import plain as plain

WAKING_PERIOD = 0.1
PARTING_TIME = 0.3


def run_node(make_node: Callable[[], Node], args: Sequence[str] | None = None) -> int:
    """A node's `main`: spin until a signal, the end of its launcher, or the node sets its attribute `exit_status`."""
    prepare_streams()
    ignore_write_errors("stdout")
    launcher = Launcher()
    try:
        with interruptible() as stopped, ros_context(args), output_that_never_waits():
            status = _live(make_node(), stopped, launcher)
    except KeyboardInterrupt:
        return GOOD
    except InputError as error:
        print(printable(str(error)), file=sys.stderr)
        return PLAN_FAILED if isinstance(error, InconsistentPlanError) else BAD_INPUT
    except Exception:
        traceback.print_exc()
        return CRASHED
    # `ros2 launch` says "process has died" of any other status. The log has told how the plan ended.
    return GOOD if status == PLAN_FAILED and launcher.is_ours else status


def _live(node: Node, stopped: threading.Event, launcher: Launcher) -> int:
    def look_for_the_launcher() -> None:
        if launcher.is_gone():
            stopped.set()

    try:
        look_for_the_launcher()
        steady_timer(node, 2 * WAKING_PERIOD, look_for_the_launcher)
        spin(node, lambda: stopped.is_set() or getattr(node, "exit_status", None) is not None)
    finally:
        with on_stop_signal(stopped.set):  # no signal may cut short the stopping of a robot
            _destroy(node)
    return getattr(node, "exit_status", None) or GOOD


def _destroy(node: Node) -> None:
    """What a node publishes as it is cut off, such as a robot's stop, is lost if the publisher goes at once."""
    with ExitStack() as in_use:
        for publisher in node.publishers:
            in_use.enter_context(publisher.handle)
        node.destroy_node()
        if getattr(node, "exit_status", None) is None:
            time.sleep(PARTING_TIME)


@contextmanager
def ros_context(args: Sequence[str] | None = None) -> Iterator[None]:
    """rclpy's own signal handlers are left out, as they shut the context down under a running callback."""
    arguments = list(sys.argv if args is None else args)
    remember_arguments(arguments)
    if "--disable-external-lib-logs" not in arguments and not _can_write_log_files():
        print("ROS cannot write its log files, so none is kept. To keep them, set ROS_LOG_DIR.", file=sys.stderr)
        arguments += ["--ros-args", "--disable-external-lib-logs"]
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError([_start_up_problem(error)]) from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def spin(node: Node, until: Callable[[], bool]) -> bool:
    """Run the node's callbacks until the condition holds. False if a signal came first, between two callbacks."""
    stopped = threading.Event()
    with on_stop_signal(stopped.set):
        # Python sees a signal only when the executor wakes. A time-out would cost a new timer at every wait.
        waker = steady_timer(node, WAKING_PERIOD, lambda: None)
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
    return not stopped.is_set()


def steady_timer(node: Node, period: float, callback: Callable[[], object]) -> rclpy.timer.Timer:
    """A timer that also runs while simulated time is paused."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def _can_write_log_files() -> bool:
    """ROS refuses to start if it cannot, as under systemd with no HOME."""
    folder = os.environ.get("ROS_LOG_DIR") or os.path.join(os.environ.get("ROS_HOME") or "~/.ros", "log")
    if folder.startswith("~") and not os.environ.get("HOME"):
        return False
    try:
        (path := Path(os.path.expanduser(folder))).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path, buffering=0) as probe:
            probe.write(b"\n")
    except OSError:
        return False
    return True


def _start_up_problem(error: RuntimeError) -> Problem:
    mend = "Check the arguments after --ros-args, and the files that they name"
    if "ROS_DOMAIN_ID" in str(error):
        mend = "Set ROS_DOMAIN_ID to a whole number from 0 to 101, or unset it"
    return Problem(None, None, f"ROS could not start: {error}", mend)
