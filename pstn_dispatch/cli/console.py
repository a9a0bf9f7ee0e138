"""`pstn-dispatch console`: the operator's page, and the JSON API."""

from __future__ import annotations

import argparse

from pstn_dispatch.cli.arguments import at_least
from pstn_dispatch.cli.calling import needing_ros
from pstn_dispatch.pages.console.access import TOKEN_VARIABLE
from pstn_dispatch.pages.console.server import DEFAULT_PORT, HIGHEST_PORT, LOOPBACK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", metavar="NS", help="the fleet's ROS namespace")
    parser.add_argument("--host", default=LOOPBACK, help=f"the address to listen on (default: {LOOPBACK})")
    parser.add_argument(
        "--port", type=_port, default=DEFAULT_PORT, metavar="N", help=f"0 is any free one (default: {DEFAULT_PORT})"
    )
    parser.add_argument(
        "--token-file", default="", metavar="FILE", help=f"holds the token (default: ${TOKEN_VARIABLE}, or a new one)"
    )
    parser.add_argument(
        "--allow-host", action="append", default=[], metavar="NAME", help="another host name that leads to the console"
    )


def main(args: argparse.Namespace) -> int:
    with needing_ros("console"):
        from pstn_dispatch.ros.console_node import serve
    parameters = {"host": args.host, "port": args.port, "token_file": args.token_file}
    return serve(args.namespace, {**parameters, "allowed_hosts": ",".join(args.allow_host)})


def _port(text: str) -> int:
    if (port := at_least(0)(text)) > HIGHEST_PORT:
        raise argparse.ArgumentTypeError(f"give a port up to {HIGHEST_PORT}, not {text!r}")
    return port
