"""The dispatcher alone, for real robots."""

from launch import LaunchDescription

from pstn_dispatch.ros.dispatcher.settings import DispatcherSettings
from pstn_dispatch.ros.launching import one_node


def generate_launch_description() -> LaunchDescription:
    # Started again with the same parameters, it would run the plan a second time.
    return one_node("dispatcher", DispatcherSettings, "dispatcher.yaml", can_respawn=False)
