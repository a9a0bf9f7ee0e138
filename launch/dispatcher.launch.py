"""The dispatcher alone, for real robots."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch_ros.actions import Node

from pstn_dispatch.ros.launching import config_file, declare_arguments, given_parameters, node, parameter_file

PARAMETERS = {
    "plan": "A plan file. Without one, the node waits for dispatcher/load_plan.",
    "policy": "One of early, sc, dc, srea, drea (the default) and lookahead.",
    "seed": "Seeds the lookahead policy and the success estimate.",
    "journal": "Record the run in this new file.",
    "resume": "true: go on with the run in the journal.",
    "wait_for_start": "true: begin when dispatcher/start is called.",
    "exit_when_done": "true: end when the plan does.",
    "use_sim_time": "true: follow a simulator's /clock.",
}
ARGUMENTS = {
    **PARAMETERS,
    "namespace": "The fleet's namespace.",
    "params_file": "The dispatcher's parameters. The arguments above take precedence.",
}


def start_node(context: LaunchContext) -> list[Node]:
    return [
        node(context, "dispatcher", [parameter_file(context, "params_file"), given_parameters(context, *PARAMETERS)])
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = declare_arguments(ARGUMENTS, params_file=config_file("dispatcher.yaml"))
    return LaunchDescription([*arguments, OpaqueFunction(function=start_node)])
