"""The bridge to vehicles that speak VDA 5050."""

from launch import LaunchDescription

from pstn_dispatch.ros.launching import one_node
from pstn_dispatch.ros.vda5050_node import BridgeParameters


def generate_launch_description() -> LaunchDescription:
    return one_node("vda5050_bridge", BridgeParameters)
