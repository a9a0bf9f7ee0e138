"""Who may use the console: the token, and the host names and origins that a request may carry."""

from __future__ import annotations

import hmac
import ipaddress
import os
import re
import secrets
import socket
from collections.abc import Iterable
from dataclasses import dataclass, field
from http import HTTPStatus
from urllib.parse import urlsplit

from pstn_dispatch.pages.console.refusal import RefusalError
from pstn_dispatch.plan.errors import InputError, Problem

TOKEN_VARIABLE = "PSTN_DISPATCH_TOKEN"
SHORTEST_TOKEN, LONGEST_TOKEN = 16, 512
_TOKEN = re.compile(f"[!-~]{{{SHORTEST_TOKEN},{LONGEST_TOKEN}}}")
_HOST_HEADER = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+))(?::[0-9]{1,5})?")


@dataclass(frozen=True)
class Token:
    """The secret that every request carries. Only one that was `made_up` is ever printed."""

    secret: str = field(repr=False)
    made_up: bool = False

    def matches(self, given: str) -> bool:
        return hmac.compare_digest(given.encode(errors="replace"), self.secret.encode())


def find_token(file: str = "") -> Token:
    """The token in this file, or else in the environment, or else a new one."""
    if file:
        return _checked(_read(file), file, "the file")
    if TOKEN_VARIABLE in os.environ:
        return _checked(os.environ[TOKEN_VARIABLE], None, TOKEN_VARIABLE)
    return Token(secrets.token_urlsafe(24), made_up=True)


def _read(file: str) -> str:
    try:
        with open(os.path.expanduser(file), encoding="utf-8-sig", errors="replace") as opened:
            return opened.read(2 * LONGEST_TOKEN)
    except OSError as error:
        message = f"the token cannot be read: {error.strerror}"
        raise InputError([Problem(file, None, message, "Name a file that holds the token alone")]) from None


def _checked(text: str, file: str | None, where: str) -> Token:
    if not _TOKEN.fullmatch(secret := text.strip()):
        message = f"{where} does not hold a token of {SHORTEST_TOKEN} to {LONGEST_TOKEN} ASCII characters with no space"
        raise InputError([Problem(file, None, message, "Make one with `openssl rand -hex 24`")])
    return Token(secret)


class Gate:
    """Checks a request's headers. `names` are host names of the console besides this machine's own."""

    def __init__(self, token: Token, names: Iterable[str] = ()) -> None:
        self.token = token
        own = socket.gethostname()
        self._names = {name.lower().rstrip(".") for name in ("localhost", own, f"{own}.local", *names)}

    def check_host(self, host: str) -> None:
        """Another site can point a name of its own at this address, but cannot be served from a bare address.

        The port is not compared, so that a tunnel from another port works.
        """
        parts = _HOST_HEADER.fullmatch(host.lower())
        name = (parts["ipv6"] or parts["name"]).rstrip(".") if parts else ""
        if name not in self._names and not _is_address(name):
            raise RefusalError(
                HTTPStatus.FORBIDDEN,
                "the console is not known by this host name. Use its IP address, or start it with --allow-host NAME.",
            )

    def check_origin(self, origin: str | None, host: str) -> None:
        """A browser names the page that makes a request. Other clients name none."""
        try:
            is_own = origin is None or urlsplit(origin).netloc.lower() == host.lower()
        except ValueError:
            is_own = False
        if not is_own:
            raise RefusalError(HTTPStatus.FORBIDDEN, "another site's page may not use the console.")

    def check_token(self, given: str) -> None:
        if not self.token.matches(given):
            what = "the token is wrong" if given else "the request has no token"
            raise RefusalError(HTTPStatus.UNAUTHORIZED, f"{what}. Send the header 'Authorization: Bearer TOKEN'.")


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
