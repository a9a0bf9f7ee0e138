"""A fleet's ROS namespace, as a user gives it."""

from __future__ import annotations

from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from pstn_dispatch.plan.errors import InputError, Problem


def fleet_namespace(given: str) -> str:
    """Absolute, or empty for the root. Raises `InputError` if ROS would not take it."""
    namespace = f"/{given.strip('/')}"
    try:
        validate_namespace(namespace.encode(errors="replace").decode())
    except InvalidNamespaceException:
        mend = "Use letters, digits and underscores, and start no part with a digit"
        raise InputError([Problem(None, None, f"{namespace!r} is not a ROS namespace", mend)]) from None
    return namespace.rstrip("/")
