"""Turns a file's bytes into text: by its byte-order mark, as UTF-8, or by a Windows code page."""

from __future__ import annotations

import codecs
import re

from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.problems import quoted
from pstn_dispatch.plan.user_warnings import warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins with UTF-16's mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARATION = re.compile(rb"(?:.*\n)?[ \t]*#.{0,40}?coding[:=] *([\w.-]+)")
# In cp1252, other scripts show as runs of accents, and Central European letters as symbols inside words.
# The last two cases are UTF-8 mixed in, and bytes that cp1252 does not have.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff][\x80-\xff]{2}|[\x80-\xff]{4}|[\xa3\xa5\xaf\xb3\xb9\xbe][a-z\xe0-\xff]"
    rb"|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]"
)
_COMMENT = re.compile(rb"(?<!\S)#[^\n\"'#]*$", re.MULTILINE)
_SAVE_AS_UTF8 = "Save it as plain text in UTF-8"
_NAME_IT = "Save it in UTF-8, or name its code page in a first line such as '# coding: cp1251'"


def decode(data: bytes, path: str, encoding: str | None = None) -> str:
    """A byte-order mark counts before `encoding`, and valid UTF-8 before a code page that the file declares."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    if not (marked or encoding) and b"\0" in data:
        raise InputError([Problem(path, None, "this is not a text file", _SAVE_AS_UTF8)])
    if known := marked or encoding:
        return _decode_as(data, known, path)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        first = error.start
    if declared := _DECLARATION.match(data):
        return _decode_as(data, declared[1].decode(), path)
    # Nothing in a file says which code page it is in, and a few names are too little to tell by statistics.
    bare = _COMMENT.sub(b"", data.replace(b"\r\n", b"\n"))
    if foreign := _NOT_WESTERN.search(bare):
        line = bare.count(b"\n", 0, foreign.start()) + 1
        raise InputError([Problem(path, line, "the text is neither UTF-8 nor Western European", _NAME_IT)])
    line = data.count(b"\n", 0, first) + 1
    around = data[max(first - 20, data.rfind(b"\n", 0, first) + 1) : first + 20].splitlines()[0]
    example = quoted(around.decode("cp1252", "replace").strip())
    warn(Problem(path, line, f"not UTF-8, so read as cp1252: {example}", _NAME_IT))
    return data.decode("cp1252", "replace")


def _decode_as(data: bytes, encoding: str, path: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "ignore").count("\n") + 1
        raise InputError([Problem(path, line, f"the text is not valid {encoding}", _SAVE_AS_UTF8)]) from None
    except (LookupError, UnicodeError):
        problem = Problem(path, None, f"unknown encoding {quoted(encoding)}", "Name one such as cp1250 or shift_jis")
        raise InputError([problem]) from None


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16 every ASCII character has a zero byte, always on the same side."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
