"""The error that becomes an HTTP answer."""

from __future__ import annotations

from http import HTTPStatus


class RefusalError(Exception):
    """A request that was not carried out, or not answered. Its text is for the client."""

    def __init__(self, status: HTTPStatus, message: str) -> None:
        super().__init__(message)
        self.status = status
