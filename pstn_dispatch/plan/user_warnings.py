"""The one way in which a doubt about a user's file reaches them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pstn_dispatch.plan.errors import Problem

_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


class InputWarning(UserWarning):
    """A plan or a log was read, but may not mean what its author thinks."""


def warn(problem: Problem) -> None:
    """Tell whoever listens through `warnings_to`, or else issue a Python warning, which a command prints."""
    if listener := _listener.get():
        listener(str(problem))
    else:
        warnings.warn(str(problem), InputWarning, stacklevel=2)


@contextmanager
def warnings_to(listener: Callable[[str], object]) -> Iterator[None]:
    """Within it, this thread's warnings go to `listener`, such as a node's log, however often they repeat."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def no_warnings() -> Iterator[None]:
    """For reading again what the user has been warned of."""
    with warnings_to(lambda _: None):
        yield
