"""What the launch files share."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

PACKAGE = "pstn_dispatch"
PLAN_FAILED = 1
# All other arguments stay text, since a robot may be named `no` and a file `1:30`.
SWITCHES = {"resume", "wait_for_start", "exit_when_done", "use_sim_time"}
NUMBERS = {"seed", "speed"}


def config_file(name: str) -> str:
    return str(Path(get_package_share_directory(PACKAGE), "config", name))


def declare_arguments(descriptions: Mapping[str, str], **defaults: str) -> list[DeclareLaunchArgument]:
    return [
        DeclareLaunchArgument(name, default_value=defaults.get(name, ""), description=description)
        for name, description in descriptions.items()
    ]


def argument(context: LaunchContext, name: str) -> str:
    return LaunchConfiguration(name).perform(context)


def given_parameters(context: LaunchContext, *names: str) -> dict[str, Any]:
    """The arguments that are not empty, as parameters. An empty one leaves the parameter file's value alone."""
    return {name: _value(name, text) for name in names if (text := argument(context, name))}


def parameter_file(context: LaunchContext, name: str) -> str:
    """launch_ros would only warn of a missing file, and start the node without it."""
    path = argument(context, name)
    if not Path(path).is_file():
        raise RuntimeError(f"{name}:={path} is not a file. Give a YAML file of ROS parameters.")
    return path


def node(context: LaunchContext, executable: str, parameters: list[Any], **options: Any) -> Node:
    """One of this package's nodes, whose exit ends the launch."""
    return Node(
        package=PACKAGE,
        executable=executable,
        namespace=argument(context, "namespace") or None,
        parameters=[source for source in parameters if source],
        output="screen",
        on_exit=_end_launch,
        **options,
    )


def _end_launch(event: Any, context: LaunchContext) -> list[Shutdown]:
    if context.is_shutdown:
        return []
    if event.returncode not in (0, PLAN_FAILED):
        # Only an exception gives `ros2 launch` an exit status other than 0.
        raise RuntimeError(f"{event.process_name} stopped with status {event.returncode}. Its reason is above.")
    return [Shutdown(reason=f"{event.process_name} has ended")]


def _value(name: str, text: str) -> bool | float | str:
    """Typed here, because ROS silently keeps a file's number or switch when text is given to override it."""
    if name in SWITCHES:
        if text.lower() not in ("true", "false"):
            raise RuntimeError(f"{name}:={text} is not a switch. Give true or false.")
        return text.lower() == "true"
    if name in NUMBERS:
        with suppress(ValueError):
            return int(text)
        if name == "speed":
            with suppress(ValueError):
                return float(text)
        raise RuntimeError(f"{name}:={text} cannot be read. Give a {'whole ' if name == 'seed' else ''}number.")
    return _plan_file(text) if name == "plan" else text


def _plan_file(plan: str) -> str:
    """The user's own file comes before an example of the same name."""
    for path in (Path(plan).expanduser(), Path(config_file(plan)), Path(config_file(f"{plan}.yaml"))):
        if path.is_file():
            return str(path.absolute())
    return plan
