"""Reads a text file in whatever encoding it was saved."""

from __future__ import annotations

import codecs
import os
import warnings

from pstn_dispatch.plan.errors import InputError, Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins with UTF-16's mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAVE_AS_UTF8 = "Save it as plain text in UTF-8"


def read_text(path: str | os.PathLike[str], max_bytes: int) -> str:
    """The file's text, with its line endings as they are."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError([Problem(name, None, f"cannot be read: {error.strerror}", "Check the path")]) from None
    if len(data) > max_bytes:
        raise InputError([Problem(name, None, f"the file is over the limit of {max_bytes >> 20} MiB", "Split it")])
    text = _decode(data, name).lstrip("\ufeff")
    if "\0" in text:
        raise InputError([Problem(name, None, "this is not a text file", _SAVE_AS_UTF8)])
    return text


def _decode(data: bytes, path: str) -> str:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(marked or "utf-8", "replace").count("\n") + 1
        if marked or b"\0" in data:
            problem = f"the text is not valid {marked.upper()}" if marked else "this is not a text file"
            raise InputError([Problem(path, line if marked else None, problem, _SAVE_AS_UTF8)]) from None
    warnings.warn(f"{path}:{line}: not UTF-8, so read as cp1252. {_SAVE_AS_UTF8}.", stacklevel=2)
    return data.decode("cp1252", "replace")


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16 every ASCII character has a zero byte, always on the same side."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
