"""A launch file's arguments, kept apart from those of the files around it.

`launch` has one table of arguments for all files. An include writes into it, and nothing takes the values out again.
"""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

# Nav2 and many others use these names for their own nodes, so they count only if the include passes them.
NEVER_INHERITED = ("namespace", "params_file", "use_sim_time", "respawn", "required", "host", "port")
OF_LAUNCH_ITSELF = ("launch-prefix", "launch-prefix-filter", "emulate_tty", "sigterm_timeout", "sigkill_timeout")


@dataclass(frozen=True)
class Arguments:
    """What a launch file was given, as text. `included` is false if it is all that `ros2 launch` runs."""

    values: Mapping[str, str]
    included: bool
    pushed_namespace: str

    def __getitem__(self, name: str) -> str:
        return self.values.get(name, "")

    def switch(self, name: str, default: bool = False) -> bool:
        if (text := self[name].lower()) not in ("", "true", "false", "1", "0"):
            raise RuntimeError(f"{name}:={self[name]} is not a switch. Give true or false.")
        return text in ("true", "1") if text else default

    @property
    def namespace(self) -> str:
        """Absolute, with any that the including file has pushed. It is empty for the root."""
        given = self["namespace"]
        whole = given if given.startswith("/") else f"{self.pushed_namespace}/{given}"
        return "".join(f"/{part}" for part in whole.split("/") if part)


def launch_file(
    start: Callable[[Arguments], list[Any]], descriptions: Mapping[str, str], **defaults: str
) -> LaunchDescription:
    """What `generate_launch_description` returns. It leaves the table of arguments as it was before the include."""
    include, before = _include_underway()

    def note_the_table(context: LaunchContext) -> None:
        if include is None:
            before.update(context.launch_configurations)

    def read_and_start(context: LaunchContext) -> list[Any]:
        table = context.launch_configurations
        values = {name: table[name] for name in descriptions}
        if include is not None:
            passed = [_text(context, name) for name, _ in include.launch_arguments]
            _warn_of_unknown(passed, descriptions)
            for name in NEVER_INHERITED:
                if name in values and name not in passed and values[name] != defaults.get(name, ""):
                    _log().info(f"{name}:={values[name]} is another file's. To use it here, pass it in the include.")
                    values[name] = defaults.get(name, "")
        for name in descriptions:
            del table[name]
        table.update({name: before[name] for name in descriptions if name in before})
        return start(Arguments(values, not _is_alone(include, context), table.get("ros_namespace") or ""))

    declarations = [
        DeclareLaunchArgument(name, default_value=defaults.get(name, ""), description=description)
        for name, description in descriptions.items()
    ]
    return LaunchDescription(
        [OpaqueFunction(function=note_the_table), *declarations, OpaqueFunction(function=read_and_start)]
    )


def _include_underway() -> tuple[IncludeLaunchDescription | None, dict[str, Any]]:
    """The include that is loading the file, and the table that it has yet to write into.

    `launch` tells a file neither, so they are taken from the call stack.
    """
    frame = inspect.currentframe()
    while frame is not None:
        action, context = frame.f_locals.get("self"), frame.f_locals.get("context")
        if isinstance(action, IncludeLaunchDescription) and isinstance(context, LaunchContext):
            return action, dict(context.launch_configurations)
        frame = frame.f_back
    return None, {}


def _is_alone(include: IncludeLaunchDescription | None, context: LaunchContext) -> bool:
    """`ros2 launch` runs a description that holds nothing but an include of the file."""
    root = getattr(context.get_locals_as_dict().get("event"), "launch_description", None)
    return root is not None and (include is None or list(root.entities) == [include])


def _warn_of_unknown(passed: list[str], known: Mapping[str, str]) -> None:
    for name in passed:
        if name not in known and name not in OF_LAUNCH_ITSELF:
            close = difflib.get_close_matches(name, known, 1)
            advice = f"Did you mean {close[0]}?" if close else "--show-args lists the arguments."
            _log().warning(f"there is no argument {name!r}, so it is ignored. {advice}")


def _text(context: LaunchContext, value: Any) -> str:
    return perform_substitutions(context, normalize_to_list_of_substitutions(value))


def _log() -> Any:
    return get_logger("pstn_dispatch")
