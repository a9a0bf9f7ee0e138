"""What keeps a simulation and a real fleet apart.

The simulation's nodes live in a namespace of their own, and only the names that an operator uses are remapped out
of it. So every other topic is private without being listed, also that of a robot which a later plan brings.
"""

from __future__ import annotations

import os
from collections.abc import MutableMapping
from importlib.util import find_spec

SIMULATION = "pstn_sim"
OPERATOR_NAMES = ("status", "orders", "start", "pause", "resume", "abort", "load_plan", "submit", "control")
GLOBAL_TOPICS = ("clock", "tf", "tf_static")
# Each of these can make DDS reach other hosts whatever the discovery range says.
_REACH_OTHER_HOSTS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


def private_namespace(fleet: str) -> str:
    """`fleet` is absolute, or empty for the root."""
    return f"{fleet.rstrip('/')}/{SIMULATION}"


def remappings(fleet: str) -> list[tuple[str, str]]:
    """For a node in the private namespace."""
    outward = [(f"dispatcher/{name}", f"{fleet.rstrip('/')}/dispatcher/{name}") for name in OPERATOR_NAMES]
    return outward + [(f"/{topic}", f"{private_namespace(fleet)}/{topic}") for topic in GLOBAL_TOPICS]


def ros_arguments(fleet: str) -> list[str]:
    """What goes after `--ros-args` to put a node into the simulation."""
    rules = [("__ns", private_namespace(fleet)), *remappings(fleet)]
    return [word for name, target in rules for word in ("-r", f"{name}:={target}")]


def keep_discovery_on_this_host(environment: MutableMapping[str, str] | None = None) -> None:
    """By default for this process and its children. Call it before ROS starts."""
    environment = os.environ if environment is None else environment
    for name in (*_REACH_OTHER_HOSTS, "ROS_LOCALHOST_ONLY"):
        environment.pop(name, None)
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if find_spec("rclpy.event_handler") is None:  # it came with Iron, as the discovery range did
        environment["ROS_LOCALHOST_ONLY"] = "1"
