"""One robot's adapter, to run beside its navigation stack."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch_ros.actions import Node

from pstn_dispatch.plan.names import topic_name
from pstn_dispatch.ros.launching import argument, config_file, declare_arguments, given_parameters, node, parameter_file

PARAMETERS = {
    "robot": "The robot's name in the plan. Required, here or in params_file.",
    "mode": "action (the default) for Nav2's NavigateToPose, or topic.",
    "action": "Action mode: the server, if it is not <robot>/navigate_to_pose.",
    "goal_topic": "Topic mode: where goals go, if not to <robot>/goal_pose.",
    "pose_topic": "Topic mode: where the pose is read, if not on <robot>/odom.",
    "pose_type": "Topic mode: odometry (the default), pose or pose_with_covariance.",
    "use_sim_time": "true: follow a simulator's /clock.",
}
ARGUMENTS = {
    **PARAMETERS,
    "namespace": "The fleet's namespace, without the robot's name.",
    "params_file": "The adapter's parameters. The arguments above take precedence.",
}


def start_node(context: LaunchContext) -> list[Node]:
    robot = argument(context, "robot")
    parameters = [parameter_file(context, "params_file"), given_parameters(context, *PARAMETERS)]
    return [node(context, "adapter", parameters, name=f"{topic_name(robot)}_adapter" if robot else None)]


def generate_launch_description() -> LaunchDescription:
    arguments = declare_arguments(ARGUMENTS, params_file=config_file("adapter.yaml"))
    return LaunchDescription([*arguments, OpaqueFunction(function=start_node)])
