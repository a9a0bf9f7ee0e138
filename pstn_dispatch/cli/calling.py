"""What the commands that call a running dispatcher share."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pstn_dispatch.cli.arguments import positive_number
from pstn_dispatch.exits import interruptible
from pstn_dispatch.plan.errors import InputError, Problem

if TYPE_CHECKING:
    from pstn_dispatch.ros.shift_client import ShiftClient


def add_client_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", metavar="NS", help="the fleet's ROS namespace")
    parser.add_argument(
        "--timeout", type=positive_number, default=30.0, metavar="S", help="wait S s for the dispatcher (default: 30)"
    )


@contextmanager
def needing_ros(command: str) -> Iterator[None]:
    """For the imports of a command's ROS side."""
    try:
        yield
    except ImportError as error:
        mend = (
            "Source your ROS 2 workspace after building this package with colcon; "
            "or, on a machine with no ROS, install this package with its [ros] extra"
        )
        message = f"`{command}` needs ROS 2 and this package's messages: {error}"
        raise InputError([Problem(None, None, message, mend)]) from None


@contextmanager
def dispatcher_client(args: argparse.Namespace) -> Iterator[ShiftClient]:
    with interruptible():
        with needing_ros(args.subcommand):
            from pstn_dispatch.ros.shift_client import connect
        with connect(args.namespace, args.timeout) as client:
            yield client
