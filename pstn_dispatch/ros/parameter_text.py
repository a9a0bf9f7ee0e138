"""Parameters as the user wrote them. ROS hands a node `010` as 8, `no` as false and `1e3` as 1000.0."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml

_arguments: list[str] = []


class Entry(NamedTuple):
    """One parameter in a file or on the command line. `nodes` is a node's name, or a pattern such as `/**`."""

    nodes: str
    name: str
    value: yaml.Node

    def is_for(self, node: str) -> bool:
        wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
        pattern = "".join(wildcards.get(part, f"/{re.escape(part)}") for part in self.nodes.split("/") if part)
        return re.fullmatch(pattern, node) is not None


def remember_arguments(arguments: Sequence[str]) -> None:
    """Those that ROS is started with, which rclpy does not give back."""
    _arguments[:] = arguments


def read_entries(path: str) -> list[Entry]:
    """Those of a parameter file. Raises `OSError` or `yaml.YAMLError`."""
    with Path(path).open("rb") as file:
        documents = list(yaml.compose_all(file, yaml.SafeLoader))
    entries = []
    for keys, value in (leaf for document in documents for leaf in _leaves(document, ())):
        if "ros__parameters" in keys[:-1]:
            split = keys.index("ros__parameters")
            entries.append(Entry("/".join(keys[:split]), ".".join(keys[split + 1 :]), value))
    return entries


def as_written(node: str, name: str, value: Any) -> Any:
    """The text, or list of texts, that ROS read as `value`. It is `value` itself if it came by another way."""
    last = {entry.nodes: entry.value for entry in _entries(_arguments) if entry.name == name and entry.is_for(node)}
    texts = [_text(written) for written in last.values()]
    # Distros differ in whether a node's own section beats a wildcard. The value shows which did.
    return next((text for text in reversed(texts) if _reads_as(text, value)), texts[-1] if texts else value)


def _entries(arguments: Iterable[str]) -> Iterator[Entry]:
    for flag, argument in pairwise(arguments):
        with suppress(OSError, yaml.YAMLError):
            if flag == "--params-file":
                yield from read_entries(argument)
            elif flag in ("-p", "--param"):
                target, _, text = argument.partition(":=")
                node, _, name = target.rpartition(":")
                if value := yaml.compose(text, yaml.SafeLoader):
                    yield Entry(node or "/**", name, value)


def _leaves(node: yaml.Node, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], yaml.Node]]:
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            yield from _leaves(value, (*keys, str(key.value)))
    else:
        yield keys, node


def _text(node: yaml.Node) -> Any:
    return [item.value for item in node.value] if isinstance(node, yaml.SequenceNode) else node.value


def _reads_as(text: Any, value: Any) -> bool:
    if isinstance(text, list):
        return hasattr(value, "__len__") and len(text) == len(value) and all(map(_reads_as, text, value))
    if isinstance(value, bool):
        return text.lower() in (("y", "yes", "true", "on") if value else ("n", "no", "false", "off"))
    try:
        if isinstance(value, int):
            return int(text, 8 if re.fullmatch(r"[-+]?0\d+", text) else 0) == value
        return float(text) == value
    except ValueError:
        return False
