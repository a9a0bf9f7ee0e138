"""The dispatcher and one simulated robot for each in the plan. It ends when the plan does."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch.conditions import UnlessCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from pstn_dispatch.ros.launching import config_file, declare_arguments, given_parameters, node, parameter_file
from pstn_dispatch.ros.local_run import keep_discovery_on_this_host

ARGUMENTS = {
    "plan": "A plan file, or an example: pick_station or warehouse.",
    "policy": "One of early, sc, dc, srea, drea (the default) and lookahead.",
    "seed": "Seeds the robots' durations and the lookahead policy.",
    "speed": "Run up to this many times faster than real time.",
    "journal": "Record the run in this new file.",
    "namespace": "The fleet's namespace.",
    "network": "Let discovery leave this host, and so reach real robots.",
    "params_file": "The dispatcher's parameters. The arguments above take precedence.",
    "sim_params_file": "The simulated robots' parameters, such as faults to inject.",
}


def start_nodes(context: LaunchContext) -> list[Node]:
    dispatcher = [
        parameter_file(context, "params_file"),
        given_parameters(context, "plan", "policy", "seed", "journal"),
        {"use_sim_time": True, "exit_when_done": True},
    ]
    robots = [
        parameter_file(context, "sim_params_file"),
        given_parameters(context, "plan", "seed", "speed"),
        {"publish_clock": True},
    ]
    return [node(context, "dispatcher", dispatcher), node(context, "sim_robots", robots)]


def generate_launch_description() -> LaunchDescription:
    arguments = declare_arguments(
        ARGUMENTS,
        plan="warehouse",
        speed="10",
        network="false",
        params_file=config_file("dispatcher.yaml"),
        sim_params_file=config_file("sim_robots.yaml"),
    )
    stay_on_this_host = OpaqueFunction(
        function=lambda _: keep_discovery_on_this_host(), condition=UnlessCondition(LaunchConfiguration("network"))
    )
    return LaunchDescription([*arguments, stay_on_this_host, OpaqueFunction(function=start_nodes)])
