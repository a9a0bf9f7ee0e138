"""A node's parameters in a launch file: one argument for each field of its settings, over those of a file."""

from __future__ import annotations

import atexit
import json
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import yaml
from launch.logging import get_logger

from pstn_dispatch.ros.launch_arguments import Arguments
from pstn_dispatch.ros.parameter_text import read_entries

TEXT = "tag:yaml.org,2002:str"
Values = dict[str, yaml.Node]  # not yet read, so that a file's values reach ROS as they were written


def describe(settings: type) -> dict[str, str]:
    """The launch arguments for a dataclass of parameters."""
    return {
        spec.name: spec.metadata["description"] + ("" if spec.default in ("", ()) else f" ({_shown(spec.default)})")
        for spec in fields(settings)
    }


def from_arguments(arguments: Arguments, settings: type) -> Values:
    """An empty argument leaves the parameter file's value alone."""
    defaults = {"use_sim_time": False} | {spec.name: spec.default for spec in fields(settings)}
    return from_python({name: _typed(arguments, name, like) for name, like in defaults.items() if arguments[name]})


def from_python(values: Mapping[str, Any]) -> Values:
    """Text gets quotes, since a robot may be named `010` or `no`. launch_ros would read it as YAML."""
    writer = yaml.representer.SafeRepresenter()
    return {
        name: yaml.ScalarNode(TEXT, value, style='"') if isinstance(value, str) else writer.represent_data(value)
        for name, value in values.items()
    }


def from_file(arguments: Arguments, argument: str, nodes: Iterable[str]) -> Values:
    """What the file that this argument names holds for a node of any of these full names."""
    if not (path := arguments[argument]):
        return {}
    try:
        entries = read_entries(path)
    except OSError:
        raise RuntimeError(f"{argument}:={path} is not a file. Give a YAML file of ROS parameters.") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise RuntimeError(f"{argument}:={path} is not YAML: {error}") from None
    names = list(nodes)
    if not entries:
        raise RuntimeError(f"{argument}:={path} has no parameters. Put them under '/**:' and 'ros__parameters:'.")
    values = {entry.name: entry.value for entry in entries if any(map(entry.is_for, names))}
    if not values:
        get_logger("pstn_dispatch").warning(f"{argument}:={path} has nothing for {names[0]}. Put it under '/**:'.")
    return values


def text_of(values: Values, name: str) -> str:
    value = values.get(name)
    return value.value if isinstance(value, yaml.ScalarNode) else ""


def write_file(values: Values) -> str:
    """One file for all, because ROS does not let a later source override an earlier one of another type or section."""
    with tempfile.NamedTemporaryFile("wb", prefix="pstn_dispatch_", suffix=".yaml", delete=False) as file:
        document = _mapping({"/**": _mapping({"ros__parameters": _mapping(values)})})
        yaml.serialize(document, file, encoding="utf-8")
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def _mapping(values: Mapping[str, yaml.Node]) -> yaml.Node:
    pairs = [(yaml.ScalarNode(TEXT, key), _copy(value)) for key, value in values.items()]
    return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=False)


def _copy(node: yaml.Node) -> yaml.Node:
    """A node that stands twice would be written as an alias, which ROS cannot read."""
    if isinstance(node, yaml.SequenceNode):
        return yaml.SequenceNode(node.tag, [_copy(item) for item in node.value])
    return yaml.ScalarNode(node.tag, node.value, style=node.style) if isinstance(node, yaml.ScalarNode) else node


def _typed(arguments: Arguments, name: str, like: Any) -> Any:
    text = arguments[name]
    if isinstance(like, bool):
        return arguments.switch(name)
    if isinstance(like, (int, float)):
        try:
            return type(like)(text)
        except ValueError:
            kind = "whole number" if isinstance(like, int) else "number"
            raise RuntimeError(f"{name}:={text} cannot be read. Give a {kind}.") from None
    if isinstance(like, tuple) and text.startswith("[") and text.endswith("]"):
        return ",".join(item.strip(" '\"") for item in text[1:-1].split(","))
    return text


def _shown(default: Any) -> str:
    return ",".join(default) if isinstance(default, tuple) else json.dumps(default).strip('"')
