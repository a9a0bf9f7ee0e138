"""`pstn-dispatch status`: a running dispatcher's orders, robots and stations."""

from __future__ import annotations

import argparse

from pstn_dispatch.cli.calling import add_client_options, dispatcher_client
from pstn_dispatch.cli.output import GOOD, console, print_json
from pstn_dispatch.cli.shift_view import draw_status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_client_options(parser)


def main(args: argparse.Namespace) -> int:
    with dispatcher_client(args) as client:
        status = client.status()
    if args.json:
        print_json(status)
    else:
        output = console()
        if not output.is_terminal:
            output.width = 1000  # one line for each row, for grep
        with output.capture() as captured:
            output.print(draw_status(status))
        print("\n".join(line.rstrip() for line in captured.get().splitlines()))
    return GOOD
