"""Clears the white space that YAML allows, or that nobody can see, and that libyaml stumbles over."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Sequence

_SPACE = "[ \t\f\v\xa0\u2000-\u200b\u202f\u3000\ufeff]"
# A blank line, the start of a comment's line, or the gap after a list's dash.
_UNSEEN = re.compile(rf"(?<![^\r\n])(?:{_SPACE}+(?=[\r\n#]|\Z)| *-\t+)")
_FIRST_LINE = re.compile(r"[\r\n]( *)\S")


def with_plain_blanks(text: str, verbatim: Sequence[tuple[int, int]] = ()) -> str:
    """The text, as long as it was, with spaces there. In the `verbatim` spans, all past the indentation is kept."""
    first_lines = [_FIRST_LINE.search(text, start, end) for start, end in verbatim]

    def cleared(match: re.Match[str]) -> str:
        if before := bisect_left(verbatim, (match.start(), 0)):
            first = first_lines[before - 1]
            if first and match.start() < verbatim[before - 1][1] and match[0].startswith(first[1]):
                return match[0]
        return re.sub("[^-]", " ", match[0])

    return _UNSEEN.sub(cleared, text)
