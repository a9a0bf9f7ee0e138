"""Reads the `broker` section of the bridge's file, and keeps its credentials out of every message."""

from __future__ import annotations

import difflib
import os
import re
import ssl
from dataclasses import replace
from pathlib import Path

from pstn_dispatch.fleet.vda5050.settings import BrokerSettings
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.fields import Fields
from pstn_dispatch.plan.formats.text_files import read_text
from pstn_dispatch.plan.formats.tree import Node

PLAIN_PORT, TLS_PORT = 1883, 8883
_PASSWORD_KEYS = ("password", "password_file", "password_env")
_OPTIONAL_KEYS = ("port", "tls", "username", *_PASSWORD_KEYS, "client_id")
_TLS_KEYS = ("ca_file", "cert_file", "key_file", "key_password")
KEYS = ("broker", "host", *_OPTIONAL_KEYS, *_TLS_KEYS)
_HOST = re.compile(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*", re.ASCII)
_QUOTED = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_LONGEST_TEXT = 65535  # MQTT's limit, in bytes


def without_secrets(problem: Problem, keys: tuple[str, ...]) -> Problem:
    """The problem with nothing in its message quoted but `keys`, and their misspellings."""

    def hide(match: re.Match[str]) -> str:
        text = match[0][1:-1]
        misspelt = "unknown key" in problem.message and re.fullmatch("[A-Za-z_]+", text)
        return match[0] if text in keys or (misspelt and difflib.get_close_matches(text, keys, 1, 0.8)) else "(hidden)"

    mend = re.sub(r"'&.*'", "the anchor", problem.mend)
    return replace(problem, message=_QUOTED.sub(hide, problem.message), mend=mend)


class BrokerReader:
    """Paths count from `folder`, where the file is."""

    def __init__(self, fields: Fields, folder: Path) -> None:
        self._fields, self._problems, self._folder = fields, fields.problems, folder

    def read(self, node: Node) -> BrokerSettings:
        given = self._fields.record(node, "'broker'", ("host",), _OPTIONAL_KEYS)
        host = (self._fields.name(given.get("host"), "'host'") or "localhost").strip("[]")
        if not _HOST.fullmatch(host):
            mend = "Write the host alone, and give the rest as 'port', 'tls', 'username' and 'password'"
            self._problems.add(given["host"].line, "'host' is not a host's name or address", mend)
        tls = self._tls(given.get("tls"))
        port = self._fields.count(given.get("port"), "'port'")
        if port is not None and not 0 < port < 2**16:
            self._problems.add(given["port"].line, "'port' is out of range", "Write a number from 1 to 65535")
        username, password = self._secret(given.get("username"), "'username'"), self._password(given)
        if password is not None and "username" not in given:
            self._problems.add(node.line, "'broker' has a password and no 'username'", "Add 'username'")
        client_id = self._secret(given.get("client_id"), "'client_id'") or ""
        return BrokerSettings(host, port or (TLS_PORT if tls else PLAIN_PORT), tls, username, password, client_id)

    def _secret(self, node: Node | None, what: str) -> str | None:
        """Text exactly as it is written."""
        if node is None:
            return None
        if not isinstance(node.value, str) or node.is_null:
            self._problems.add(node.line, f"{what} is empty, or is not text", "Put it in quotes")
            return None
        if node.cut_off:
            self._problems.add(node.line, f"a comment cuts {what} short", "Put it in quotes")
        return self._sendable(node.value, node, what)

    def _sendable(self, text: str, node: Node, what: str) -> str | None:
        if len(text.encode(errors="replace")) <= _LONGEST_TEXT and not re.search("[\ud800-\udfff]", text):
            return text
        self._problems.add(node.line, f"{what} is too long for MQTT, or is not Unicode", "Use another")
        return None

    def _password(self, given: dict[str, Node]) -> str | None:
        sources = [key for key in _PASSWORD_KEYS if key in given]
        if len(sources) > 1:
            self._problems.add(given[sources[1]].line, "the password is given twice", f"Keep only '{sources[0]}'")
        if name := self._fields.name(node := given.get("password_env"), "'password_env'"):
            assert node is not None
            if name in os.environ:
                return self._sendable(os.environ[name], node, "the password")
            self._problems.add(node.line, "the variable that 'password_env' names is not set", "Export it")
        if path := self._file(node := given.get("password_file"), "'password_file'"):
            assert node is not None
            try:
                return self._sendable(read_text(path, _LONGEST_TEXT, "utf-8").rstrip("\r\n"), node, "the password")
            except InputError:
                self._problems.add(
                    node.line, "'password_file' is not one line of UTF-8", "Put the password alone in it"
                )
        return self._secret(given.get("password"), "'password'")

    def _file(self, node: Node | None, what: str) -> Path | None:
        if node is None or (name := self._fields.name(node, what)) is None:
            return None
        path = self._folder / os.path.expanduser(name)
        if os.path.isfile(path) and os.access(path, os.R_OK):
            return path
        mend = "Check the path, which counts from the folder of this file, and the permissions"
        self._problems.add(node.line, f"{what} names no file that can be read", mend)
        return None

    def _tls(self, node: Node | None) -> ssl.SSLContext | None:
        if node is None:
            return None
        if isinstance(node.value, str):
            if node.value.lower() not in ("true", "yes", "on", "false", "no", "off"):
                self._problems.add(node.line, "'tls' cannot be read", "Write true, false, or a mapping with 'ca_file'")
            return ssl.create_default_context() if node.value.lower() in ("true", "yes", "on") else None
        given = self._fields.record(node, "'tls'", (), _TLS_KEYS)
        authority, certificate, key = (self._file(given.get(name), f"'{name}'") for name in _TLS_KEYS[:3])
        try:
            context = ssl.create_default_context(cafile=authority)
        except OSError:
            self._problems.add(given["ca_file"].line, "'ca_file' holds no certificate", "Give a file in PEM format")
            return None
        if "key_file" in given and "cert_file" not in given:
            self._problems.add(node.line, "'tls' has a 'key_file' and no 'cert_file'", "Add 'cert_file'")
        if certificate and (key or "key_file" not in given):
            try:
                # Given no password at all, OpenSSL would ask for one on the terminal.
                context.load_cert_chain(
                    certificate, key, self._secret(given.get("key_password"), "'key_password'") or ""
                )
            except (OSError, ValueError):
                mend = "Give a certificate and its key in PEM format, and 'key_password' if the key is encrypted"
                self._problems.add(given["cert_file"].line, "'cert_file' and 'key_file' cannot be used", mend)
        return context
