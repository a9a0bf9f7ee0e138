"""The operator's console, for a dispatcher that runs elsewhere."""

from launch import LaunchDescription

from pstn_dispatch.ros.console_node import ConsoleSettings
from pstn_dispatch.ros.launching import one_node


def generate_launch_description() -> LaunchDescription:
    return one_node("console", ConsoleSettings)
