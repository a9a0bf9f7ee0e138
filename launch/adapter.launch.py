"""One robot's adapter, to run beside its navigation stack."""

from dataclasses import fields

from launch import LaunchDescription
from launch_ros.actions import Node

from pstn_dispatch.plan.names import topic_name
from pstn_dispatch.ros.launch_arguments import Arguments, launch_file
from pstn_dispatch.ros.launch_parameters import Values, describe, from_python, text_of
from pstn_dispatch.ros.launching import COMMON, RESPAWN, SIM_TIME, config_file, node, parameters
from pstn_dispatch.ros.robot.adapter import AdapterSettings

ARGUMENTS = {
    **describe(AdapterSettings),
    **SIM_TIME,
    **COMMON,
    **RESPAWN,
    "namespace": "The fleet's namespace, or the robot's own in it, as Nav2 takes it.",
}
ROS_NAMES = [spec.name for spec in fields(AdapterSettings) if spec.name == "action" or spec.name.endswith("_topic")]


def start(arguments: Arguments) -> list[Node]:
    namespace = arguments.namespace
    name = f"{topic_name(arguments['robot'])}_adapter" if arguments["robot"] else "adapter"
    values = parameters(arguments, AdapterSettings, f"{namespace}/{name}")
    robot = topic_name(text_of(values, "robot"))
    if namespace.endswith(f"/{robot}"):
        namespace = namespace.removesuffix(f"/{robot}")
        values |= within_the_robot(values, robot)
    return [node(arguments, "adapter", values, namespace, name=name)]


def within_the_robot(values: Values, robot: str) -> Values:
    """The node moves up to the fleet's namespace, but `amcl_pose` was meant to be the robot's."""
    given = {key: text for key in ROS_NAMES if (text := text_of(values, key))}
    complete = ("/", "~", "{robot}", f"{robot}/")
    return from_python({key: f"{robot}/{text}" for key, text in given.items() if not text.startswith(complete)})


def generate_launch_description() -> LaunchDescription:
    return launch_file(start, ARGUMENTS, params_file=config_file("adapter.yaml"))
