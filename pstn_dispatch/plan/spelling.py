"""Tells a slip of the hand from another word, so that a suggestion never changes what the user meant."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

from pstn_dispatch.plan.time_words import plain_word

_LONGEST_NAME = 200


def misspelt(name: str, known: Iterable[str]) -> str | None:
    """The one known name that `name` is a misspelling of. `bay_3` is none of `bay_2`, nor `load` of `unload`."""
    words = _words(name[:_LONGEST_NAME])
    candidates = {candidate: _words(candidate[:_LONGEST_NAME]) for candidate in known}
    matches = [
        c for c, others in candidates.items() if "".join(others) == "".join(words) and _digits(others) == _digits(words)
    ]
    matches = matches or [c for c, others in candidates.items() if _one_word_slipped(words, others)]
    return matches[0] if len(matches) == 1 else None


@lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\d+|[^\W\d_]+", plain_word(name)))


def _digits(words: tuple[str, ...]) -> list[str]:
    return [word for word in words if word.isdigit()]


def _one_word_slipped(words: tuple[str, ...], others: tuple[str, ...]) -> bool:
    if len(words) != len(others):
        return False
    differing = [pair for pair in zip(words, others, strict=True) if pair[0] != pair[1]]
    return len(differing) == 1 and _is_slip(*differing[0])


def _is_slip(word: str, other: str) -> bool:
    """One letter added, lost, changed, or swapped with the next. A short word with another letter is another word."""
    shorter, longer = sorted((word, other), key=len)
    if word.isdigit() or len(longer) < 3 or len(longer) - len(shorter) > 1:
        return False
    at = next((i for i, letter in enumerate(shorter) if letter != longer[i]), len(shorter))
    if len(shorter) < len(longer):
        return len(shorter) >= 3 and shorter[at:] == longer[at + 1 :]
    swapped = shorter[at : at + 2] == longer[at : at + 2][::-1] and shorter[at + 2 :] == longer[at + 2 :]
    return swapped or (len(word) > 4 and at < len(word) - 1 and shorter[at + 1 :] == longer[at + 1 :])
