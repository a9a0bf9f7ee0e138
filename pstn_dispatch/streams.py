"""Standard output and error, made unable to stop a program, and text made unable to drive a terminal."""

from __future__ import annotations

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any


def plain(text: str) -> str:
    """One line, with control characters spelt out: names come from files and from the network."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def printable(text: str) -> str:
    """As `plain`, but for text of several lines."""
    return "\n".join(map(plain, text.split("\n")))


def prepare_streams() -> None:
    """Spell out what the encoding lacks, stand in for closed streams, and let no write to standard error fail."""
    # Otherwise the next file to be opened, such as a journal, gets a closed stream's number and its output.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            setattr(sys, name, stream := open(os.devnull, "w"))  # noqa: SIM115  for the life of the process
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    ignore_write_errors("stderr")


def ignore_write_errors(name: str) -> None:
    """From here on, `stdout` or `stderr` drops what it cannot write: its reader has left, or its disk is full."""
    stream = getattr(sys, name)
    if stream is getattr(sys, f"__{name}__"):
        file = io.BufferedWriter(_LossyFile(stream.fileno(), "w", closefd=False))
        setattr(sys, name, io.TextIOWrapper(file, stream.encoding, stream.errors, line_buffering=True))


class _LossyFile(io.FileIO):
    def write(self, data: Any) -> int:
        with suppress(OSError):
            return super().write(data) or len(data)
        return len(data)


@contextmanager
def output_that_never_waits() -> Iterator[None]:
    """While a pipe is full or a terminal is held, output is dropped. This reaches ROS's own logger too."""
    with ExitStack() as stack:
        for descriptor in (1, 2):
            with suppress(OSError):
                if os.isatty(descriptor) or stat.S_ISFIFO(os.fstat(descriptor).st_mode):
                    # Opened afresh, because a flag on the inherited one would change it for the shell too.
                    fresh = os.open(f"/proc/self/fd/{descriptor}", os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
                    stack.callback(os.close, fresh)
                    stack.callback(os.close, inherited := os.dup(descriptor))
                    stack.callback(os.dup2, inherited, descriptor)
                    os.dup2(fresh, descriptor)
        yield
