"""An example to copy: one robot's Nav2 in the robot's namespace, and its adapter beside it."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare


def launch_file_of(package: str, name: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare(package), "launch", name])


def generate_launch_description() -> LaunchDescription:
    namespace, use_sim_time = LaunchConfiguration("namespace"), LaunchConfiguration("use_sim_time")
    shared = {"namespace": namespace, "use_sim_time": use_sim_time}
    # Nav2 inherits `map` and `params_file` from the command line, and the adapter `robot`, `mode` and the like.
    nav2 = IncludeLaunchDescription(
        AnyLaunchDescriptionSource(LaunchConfiguration("nav2_launch")),
        launch_arguments={**shared, "use_namespace": "true"}.items(),
    )
    adapter = IncludeLaunchDescription(
        AnyLaunchDescriptionSource(launch_file_of("pstn_dispatch", "adapter.launch.py")),
        launch_arguments={**shared, "respawn": "true"}.items(),
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument("robot", description="The robot's name in the plan."),
            DeclareLaunchArgument(
                "namespace",
                default_value=LaunchConfiguration("robot"),
                description="Nav2's namespace. It ends in the robot's topic name, as in hall_1/amr_01.",
            ),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="true: follow /clock."),
            DeclareLaunchArgument(
                "nav2_launch",
                default_value=launch_file_of("nav2_bringup", "bringup_launch.py"),
                description="The launch file that brings up Nav2.",
            ),
            GroupAction([nav2]),
            adapter,
        ]
    )
