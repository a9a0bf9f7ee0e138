"""What a column's heading says about the unit of its durations."""

from __future__ import annotations

import re
import unicodedata

from pstn_dispatch.plan.time_words import UNIT_OF_WORD, plain_word, unit_of_word

# Units only in brackets or after "in". Elsewhere they mean a standard deviation, a label, the time itself, and so on.
_OTHER_MEANINGS = {
    "std",
    "tag",
    "dag",
    "ore",
    "時間",
    "시간",
    "时",
    "日",
    "일",
    "seg",
    "sn",
    "dk",
    "mn",
    "perc",
    "saat",
    "час",
}
# Units there, and as the last word. Elsewhere they may be units, so the user is asked.
_UNCLEAR = {"min", "h", "d", "us", "ns", "day", "micro", "nano"}
_UNREADABLE = {
    "m", "cs", "ds", "ks", "ps", "tick", "ticks", "jiffies", "frames", "cycles", "steps", "hz", "tenths", "hundredths",
    "thousandths", "centis", "week", "weeks", "wochen", "semaines", "months", "years",
}  # fmt: skip
_REMARKS = {
    "avg", "average", "mean", "median", "total", "sum", "max", "raw", "net", "gross", "actual", "measured", "est",
    "estimated", "real", "sim", "wall", "approx", "new", "old",
}  # fmt: skip
_BRACKETS = re.compile(r"[(\[{<【]([^)\]}>】]*)")
_LONGEST_FIRST = sorted(UNIT_OF_WORD, key=len, reverse=True)
_ENDINGS = ("sec", "secs", "mins", "hrs", "hours", "nanos")
_WITHIN_WORD = re.compile("|".join(word for word in _LONGEST_FIRST if len(word) > 5 or word.endswith(_ENDINGS)))
_UNSPACED = re.compile("|".join(word for word in _LONGEST_FIRST if word >= "\u3000" and word not in _OTHER_MEANINGS))
_NOUNS = ("time", "duration", "elapsed", "dur", "dauer", "zeit", "duree")
_AFTER_NOUN = re.compile(f"(?:{'|'.join(_NOUNS)})(ms|us|ns|min|hr|h|m)")
_CLOCKS = {"m:s": re.compile(r"(?<![a-z:])(m+|min):(s+|sec)\b"), "h:m": re.compile(r"(?<![a-z:])h+:(m+|min)\b(?!:)")}


class UnclearUnitError(ValueError):
    """A heading hints at a unit, but not at one alone that can be read."""


def heading_words(heading: str) -> list[str]:
    """The words of `Drive time`, `drive_time` or `driveTime`, without case or accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])(?!S\b)", " ", unicodedata.normalize("NFKC", heading))
    return re.findall(r"\d+|[^\W\d_]+", plain_word(spaced))


def clock_in_heading(heading: str) -> str | None:
    """`m:s` or `h:m`, if the heading says how to read `1:30`."""
    return next((clock for clock, pattern in _CLOCKS.items() if pattern.search(heading.lower())), None)


def unit_in_heading(heading: str) -> str | None:
    """The unit, or None if there is no hint of one. Raises UnclearUnitError."""
    heading = unicodedata.normalize("NFKC", heading)
    if any(pattern.search(heading.lower()) for pattern in _CLOCKS.values()):  # and yet a cell is a bare number
        raise UnclearUnitError
    words = heading_words(heading)
    bracketed = [word for text in _BRACKETS.findall(heading) for word in heading_words(text)]
    clear: set[str] = set()
    unclear: set[str] = set()
    for index, word in enumerate(words):
        before = words[index - 1] if index else ""
        last = index == len(words) - 1
        marked = word in bracketed or (before in ("in", "en", "em", "в") and last)
        unit = unit_of_word(word) or _unit_within(word)
        if before in ("per", "pro", "par", "of") and unit and unit != "s" and not word.endswith("s"):
            continue  # as in `minutes_per_day`
        is_plural_after_in = marked and not unit and word not in bracketed and re.search("[^su]s$", word)
        if is_plural_after_in or (word in _UNREADABLE and (marked or last or len(word) > 1)):
            unclear.add("?")
        elif unit is None:
            continue
        elif word in _OTHER_MEANINGS and not marked:
            unclear.add(unit if last and word.isascii() else "s")
        elif unit == "?" or (before.isdigit() and re.fullmatch("10+|60|[1-9]?[05]0", before)):  # as in `1/10 s`
            unclear.add("?")
        elif word == "min" and index == 0 and any(map(words[-1].endswith, (*_NOUNS, *_ENDINGS, "s"))):
            continue  # a minimum
        elif word in ("s", "second") and not (marked or last):
            unclear.add("s")  # or a plural, or an ordinal
        elif word in ("d", "day") and not marked:
            unclear.add("?" if last and index else "s")
        else:
            (unclear if word in _UNCLEAR and not (marked or last) else clear).add(unit)
    scaled = re.search(r"(?i)(?<![a-z])[x×*/] ?10+(?!\d)|10\^|1e-?\d", heading)
    unknown = [word for word in bracketed if word not in _REMARKS and not word.isdigit()]
    if scaled or len(clear) > 1 or unclear - clear - {"s"} or (unknown and not clear):
        raise UnclearUnitError
    if "s" in words and words[-1] == "min":  # `time_s_min`
        raise UnclearUnitError
    return next(iter(clear), None)


def _unit_within(word: str) -> str | None:
    """The unit in `Fahrminuten`, `durationms` or `耗时毫秒`, or `?` for one like `centiseconds`."""
    if re.match("centi|deci|kilo|pico|zehntel|hundertstel", word) and re.search("se[ckg]", word):
        return "?"
    if match := _AFTER_NOUN.fullmatch(word):
        return unit_of_word(match[1]) or "?"
    if match := _WITHIN_WORD.search(word):
        return unit_of_word(match[0]) if match.start() == 0 or match.end() == len(word) else "?"
    match = _UNSPACED.search(word)
    return (unit_of_word(match[0]) if match.end() == len(word) or len(match[0]) > 1 else "?") if match else None
