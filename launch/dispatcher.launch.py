"""The dispatcher, for real robots, and its console if that is asked for."""

from launch import LaunchDescription
from launch_ros.actions import Node

from pstn_dispatch.ros.dispatcher.settings import DispatcherSettings
from pstn_dispatch.ros.launch_arguments import Arguments, launch_file
from pstn_dispatch.ros.launch_parameters import describe
from pstn_dispatch.ros.launching import COMMON, CONSOLE, SIM_TIME, config_file, console_nodes, node, parameters

# There is no `respawn`: started again with the same parameters, it would run the plan a second time.
ARGUMENTS = describe(DispatcherSettings) | SIM_TIME | COMMON | CONSOLE


def start(arguments: Arguments) -> list[Node]:
    values = parameters(arguments, DispatcherSettings, f"{arguments.namespace}/dispatcher")
    console = console_nodes(arguments)
    return [node(arguments, "dispatcher", values, arguments.namespace, companions=lambda: console), *console]


def generate_launch_description() -> LaunchDescription:
    return launch_file(start, ARGUMENTS, params_file=config_file("dispatcher.yaml"))
