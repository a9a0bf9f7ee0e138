"""The dispatcher and one simulated robot for each in the plan or its orders. Both end when the run does."""

import os
from dataclasses import replace

from launch import LaunchDescription
from launch_ros.actions import Node

from pstn_dispatch.ros.dispatcher.settings import DispatcherSettings
from pstn_dispatch.ros.launch_arguments import Arguments, launch_file
from pstn_dispatch.ros.launch_parameters import describe, from_python, text_of
from pstn_dispatch.ros.launching import COMMON, CONSOLE, config_file, console_nodes, node, parameters
from pstn_dispatch.ros.sim import isolation
from pstn_dispatch.ros.sim.robot import SimSettings

ARGUMENTS = {
    **describe(SimSettings),
    **describe(DispatcherSettings),
    **COMMON,
    **CONSOLE,
    "plan": "A plan file, or an example: pick_station, warehouse or site. (warehouse; in a shift, site)",
    "seed": "Seeds the robots' durations and the lookahead policy.",
    "speed": "Run up to this many times faster than real time.",
    "exit_when_done": "false: stay up when the plan has ended.",
    "network": "true: use the fleet's own topics and let discovery leave this host, and so reach real robots.",
    "params_file": "A YAML file of the dispatcher's parameters. Arguments take precedence.",
    "sim_params_file": "The same for the simulated robots, with faults to inject, for one.",
}
del ARGUMENTS["publish_clock"]


def start(arguments: Arguments) -> list[Node]:
    if not arguments["plan"]:
        example = "site" if arguments.switch("shift") else "warehouse"
        arguments = replace(arguments, values={**arguments.values, "plan": example})
    fleet = arguments.namespace
    dispatcher = parameters(arguments, DispatcherSettings, f"{fleet}/dispatcher") | from_python({"use_sim_time": True})
    robots = parameters(arguments, SimSettings, f"{fleet}/sim_robots", file="sim_params_file")
    robots |= from_python({"publish_clock": True})
    if arguments.switch("resume") and not text_of(robots, "resume_from"):
        robots |= from_python({"resume_from": text_of(dispatcher, "journal")})
    namespace, remappings, environment = fleet, [], dict(os.environ)
    if not arguments.switch("network"):
        namespace, remappings = isolation.private_namespace(fleet), isolation.remappings(fleet)
        isolation.keep_discovery_on_this_host(environment)
    options = {"remappings": remappings, "environment": environment, "companions": lambda: nodes}
    nodes = [
        node(arguments, "dispatcher", dispatcher, namespace, **options),
        node(arguments, "sim_robots", robots, namespace, **options),
        *console_nodes(arguments, environment),
    ]
    return nodes


def generate_launch_description() -> LaunchDescription:
    return launch_file(
        start,
        ARGUMENTS,
        speed="10",
        exit_when_done="true",
        network="false",
        params_file=config_file("dispatcher.yaml"),
        sim_params_file=config_file("sim_robots.yaml"),
    )
