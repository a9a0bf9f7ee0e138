"""What the launch files share: starting one of this package's nodes, and what follows when it ends."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import EmitEvent, Shutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from pstn_dispatch.exits import BAD_INPUT, GOOD
from pstn_dispatch.ros import launcher
from pstn_dispatch.ros.console_node import ConsoleSettings
from pstn_dispatch.ros.launch_arguments import Arguments, launch_file
from pstn_dispatch.ros.launch_parameters import Values, describe, from_arguments, from_file, from_python, write_file

PACKAGE = "pstn_dispatch"
RESPAWN_DELAY = 2.0
COMMON = {
    "namespace": "The fleet's namespace.",
    "params_file": "A YAML file of the node's parameters. Arguments take precedence.",
    "required": "true: the whole launch ends with the node. The default is true, but false in an include.",
}
SIM_TIME = {"use_sim_time": "true: follow a simulator's /clock."}
RESPAWN = {"respawn": "true: start the node again when it ends, unless it refused its parameters."}
CONSOLE = {"console": "true: also serve the operator's page."} | {
    name: f"The console: {description[0].lower()}{description[1:]}"
    for name, description in describe(ConsoleSettings).items()
}


def config_file(name: str) -> str:
    return str(Path(get_package_share_directory(PACKAGE), "config", name))


def one_node(executable: str, settings: type, config: str = "") -> LaunchDescription:
    """A whole launch file for a node that has its executable's name. `config` is its file in config/."""

    def start(arguments: Arguments) -> list[Node]:
        values = parameters(arguments, settings, f"{arguments.namespace}/{executable}")
        return [node(arguments, executable, values, arguments.namespace)]

    descriptions = describe(settings) | SIM_TIME | COMMON | RESPAWN
    return launch_file(start, descriptions, params_file=config and config_file(config))


def parameters(arguments: Arguments, settings: type, *names: str, file: str = "params_file") -> Values:
    """Those of the file for a node of these full names, and over them the arguments."""
    values = from_file(arguments, file, names) | from_arguments(arguments, settings)
    if arguments["plan"] and "plan" in values:
        values |= from_python({"plan": _plan_file(arguments["plan"])})
    return values


def node(
    arguments: Arguments,
    executable: str,
    values: Values,
    namespace: str,
    *,
    environment: Mapping[str, str] | None = None,
    companions: Callable[[], list[Node]] = list,
    **options: Any,
) -> Node:
    """One of this package's nodes. It cannot outlive the launch, and its `companions` end with it."""
    respawn = arguments.switch("respawn")
    required = arguments.switch("required", default=not arguments.included)

    def on_exit(event: Any, context: LaunchContext) -> list[Any]:
        if context.is_shutdown or (respawn and event.returncode != BAD_INPUT):
            return []
        if not required:
            running = [other for other in companions() if other is not action and other.return_code is None]
            stopping = running + [action] * respawn
            return [EmitEvent(event=ShutdownProcess(process_matcher=matches_action(each))) for each in stopping]
        if event.returncode != GOOD:
            # Only an exception gives `ros2 launch` an exit status other than 0.
            raise RuntimeError(f"{event.process_name} stopped with status {event.returncode}. Its reason is above.")
        return [Shutdown(reason=f"{event.process_name} has ended")]

    action = Node(
        package=PACKAGE,
        executable=executable,
        namespace=namespace or ("/" if arguments.pushed_namespace else None),
        parameters=[write_file(values)] if values else [],
        env={**(os.environ if environment is None else environment), launcher.VARIABLE: str(os.getpid())},
        output="screen",
        on_exit=on_exit,
        respawn=respawn,
        respawn_delay=RESPAWN_DELAY,
        **options,
    )
    return action


def console_nodes(arguments: Arguments, environment: Mapping[str, str] | None = None) -> list[Node]:
    """The console, if it is asked for. When it ends, the dispatcher goes on."""
    if not arguments.switch("console"):
        return []
    own = replace(arguments, values={**arguments.values, "required": "false", "use_sim_time": ""})
    values = from_arguments(own, ConsoleSettings)
    return [node(own, "console", values, arguments.namespace, environment=environment)]


def _plan_file(plan: str) -> str:
    """The user's own file comes before an example of the same name."""
    for path in (Path(plan).expanduser(), Path(config_file(plan)), Path(config_file(f"{plan}.yaml"))):
        if path.is_file():
            return str(path.absolute())
    return plan
