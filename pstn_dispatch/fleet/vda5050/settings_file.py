"""Reads the bridge's YAML file."""

from __future__ import annotations

import math
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from pstn_dispatch.fleet.vda5050 import broker_section
from pstn_dispatch.fleet.vda5050.broker_section import BrokerReader, without_secrets
from pstn_dispatch.fleet.vda5050.dialect import DIALECTS, Dialect
from pstn_dispatch.fleet.vda5050.layout_section import LayoutReader
from pstn_dispatch.fleet.vda5050.routes import Layout
from pstn_dispatch.fleet.vda5050.settings import BridgeSettings, BrokerSettings, VehicleSettings
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.fields import Fields
from pstn_dispatch.plan.formats.text_files import FilePath, read_text
from pstn_dispatch.plan.formats.tree import Node, parse_tree
from pstn_dispatch.plan.limits import MAX_BYTES, MAX_TOPIC_NAME
from pstn_dispatch.plan.names import topic_name
from pstn_dispatch.plan.problems import Problems, quoted
from pstn_dispatch.plan.user_warnings import warn, warnings_to

_SECTIONS = ("broker", "robots")
_OPTIONAL_SECTIONS = ("topic_prefix", "layouts")
_TIMEOUTS = ("accept_timeout", "state_timeout", "offline_timeout")
_VEHICLE_KEYS = ("manufacturer", "serial_number", "version", "map")
_OPTIONAL_VEHICLE_KEYS = ("layout", "frame", "tolerance", "topic_prefix", *_TIMEOUTS)
_SHOWN_KEYS = (*broker_section.KEYS, *_SECTIONS, *_OPTIONAL_SECTIONS, *_VEHICLE_KEYS, *_OPTIONAL_VEHICLE_KEYS)
_CREDENTIAL = re.compile("passw|user|://", re.IGNORECASE)
_LONGEST_TOPIC_PART = 1000
_WRITE_ONE = "Give one file's worth of settings, with the keys 'broker' and 'robots'"


def read_settings(path: FilePath) -> BridgeSettings:
    """Raises `InputError` with every mistake in the file. No message quotes what could be a credential."""
    name, text = os.fspath(path), _read_text(path)
    problems = Problems(name)
    found: list[Problem] = []
    try:
        sections, broker = _read_outline(text, problems, Path(path).parent)
    except InputError as error:  # too many mistakes, or no YAML
        raise InputError(_in_own_terms(without_secrets(problem, _SHOWN_KEYS)) for problem in error.problems) from None
    try:
        problems.raise_if_any()
    except InputError as error:
        found += [without_secrets(problem, _SHOWN_KEYS) for problem in error.problems]
    try:
        vehicles = _VehiclesReader(Problems(name)).read(sections)
    except InputError as error:
        risky = {number for number, line in enumerate(text.splitlines(), 1) if _CREDENTIAL.search(line)}
        found += [
            without_secrets(problem, _SHOWN_KEYS)
            if problem.line in risky or _CREDENTIAL.search(problem.message)
            else problem
            for problem in error.problems
        ]
    if found or broker is None:
        raise InputError(sorted(found, key=lambda problem: problem.line or 0))
    return BridgeSettings(broker, vehicles)


def _read_text(path: FilePath) -> str:
    """The warning of a guessed code page quotes the line, which may be the password's."""
    guesses: list[str] = []
    with warnings_to(guesses.append):
        text = read_text(path, MAX_BYTES)
    if guesses:
        warn(Problem(os.fspath(path), None, "not UTF-8, so read as cp1252", "Save it in UTF-8"))
    return text


def _read_outline(text: str, problems: Problems, folder: Path) -> tuple[dict[str, Node], BrokerSettings | None]:
    root = parse_tree(text, problems)
    if not isinstance(root.value, dict):
        problems.stop(root.line, "this is not a file of the bridge's settings", _WRITE_ONE)
    fields = Fields(problems)
    sections = fields.record(root, "the file", _SECTIONS, _OPTIONAL_SECTIONS)
    return sections, BrokerReader(fields, folder).read(sections["broker"]) if "broker" in sections else None


def _in_own_terms(problem: Problem) -> Problem:
    """The parser's advice is about plans."""
    return replace(problem, mend=_WRITE_ONE) if re.search(r"\bplan\b", problem.mend) else problem


class _VehiclesReader:
    def __init__(self, problems: Problems) -> None:
        self._problems, self._fields = problems, Fields(problems)
        self._layouts: dict[str, Layout] = {}
        self._prefix = ""

    def read(self, sections: dict[str, Node]) -> tuple[VehicleSettings, ...]:
        self._prefix = self._topic_part(sections, "topic_prefix")
        for name, entry in self._fields.named(sections.get("layouts"), "'layouts'").items():
            self._layouts[name] = LayoutReader(self._fields).read(name, entry)
        robots = self._fields.named(sections.get("robots"), "'robots'")
        if (section := sections.get("robots")) and (section.is_null or section.value == {}):
            self._problems.add(section.key_line, "'robots' is empty", "Add each vehicle under its name in the plan")
        vehicles = tuple(self._vehicle(robot, entry) for robot, entry in robots.items())
        self._check_names(vehicles, robots)
        self._problems.raise_if_any()
        self._problems.warn_of_doubts()
        return vehicles

    def _vehicle(self, robot: str, node: Node) -> VehicleSettings:
        given = self._fields.record(node, f"the robot {quoted(robot)}", _VEHICLE_KEYS, _OPTIONAL_VEHICLE_KEYS)
        dialect = self._dialect(given.get("version"))
        options: dict[str, Any] = {
            key: self._fields.time(given.get(key), f"'{key}'", may_be=math.inf) for key in _TIMEOUTS
        }
        options["tolerance"] = self._fields.metres(given.get("tolerance"), "'tolerance'")
        for key, value in options.items():
            if value is not None and value <= 0:
                self._problems.add(given[key].line, f"'{key}' is {value:g}", "Write a number above 0")
        options["frame"] = self._fields.name(given.get("frame"), "'frame'")
        return VehicleSettings(
            robot,
            self._topic_part(given, "manufacturer"),
            self._topic_part(given, "serial_number"),
            dialect,
            self._fields.name(given.get("map"), "'map'") or "",
            self._topic_part(given, "topic_prefix") or self._prefix or dialect.topic_prefix,
            layout=self._layout(given.get("layout")),
            **{key: value for key, value in options.items() if value is not None},
        )

    def _dialect(self, node: Node | None) -> Dialect:
        written = self._fields.name(node, "'version'")
        for short, dialect in DIALECTS.items():
            if written in (None, short, dialect.version):
                return dialect
        assert node is not None
        mend = f"Write {' or '.join(DIALECTS)}"
        self._problems.add(node.line, f"version {quoted(str(written))} of VDA 5050 is not supported", mend)
        return dialect

    def _layout(self, node: Node | None) -> Layout | None:
        if node is None or (name := self._fields.name(node, "'layout'")) is None:
            return None
        if name not in self._layouts:
            mend = self._problems.suggest(name, self._layouts, "Add it under 'layouts'")
            self._problems.add(node.line, f"there is no layout {quoted(name)}", mend)
        return self._layouts.get(name)

    def _topic_part(self, given: dict[str, Node], key: str) -> str:
        text = self._fields.name(given.get(key), f"'{key}'") or ""
        if key == "topic_prefix":
            text = text.rstrip("/")
        if stray := re.search("[+#]" if key == "topic_prefix" else "[+#/]", text):
            message = f"'{key}' holds {stray[0]!r}, which has a meaning of its own in an MQTT topic"
            self._problems.add(given[key].line, message, "Write it as it stands in the vehicle's topics")
        elif len(text) > _LONGEST_TOPIC_PART:
            self._problems.add(given[key].line, f"'{key}' is over {_LONGEST_TOPIC_PART} characters long", "Shorten it")
        return text

    def _check_names(self, vehicles: tuple[VehicleSettings, ...], robots: dict[str, Node]) -> None:
        by_ros_topic: dict[str, str] = {}
        by_mqtt_topic: dict[str, str] = {}
        for vehicle in vehicles:
            robot, line, topic = vehicle.robot, robots[vehicle.robot].key_line, topic_name(vehicle.robot)
            if len(topic) > MAX_TOPIC_NAME:
                self._problems.add(line, f"the name {quoted(robot)} is too long for a ROS topic", "Shorten it")
            elif (other := by_ros_topic.setdefault(topic, robot)) != robot:
                message = f"the robots {quoted(other)} and {quoted(robot)} would share the topic name {quoted(topic)}"
                self._problems.add(line, message, "Rename one of them")
            elif vehicle.serial_number and (other := by_mqtt_topic.setdefault(vehicle.topic(""), robot)) != robot:
                message = f"the robots {quoted(other)} and {quoted(robot)} are the same vehicle"
                self._problems.add(line, message, "Give each its own 'serial_number'")
