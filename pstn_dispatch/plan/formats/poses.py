"""Lengths and angles as people write them, in metres and radians."""

from __future__ import annotations

import math
import re

from pstn_dispatch.plan.time_words import plain_word
from pstn_dispatch.plan.units import plain_digits, split_quantity

FULL_TURN = 6.2833  # 2π, with room for one that was rounded up
_DEGREES = "° deg degs degree degrees degre degres grado grados gradi grau graus graden grader град градусов 度 도"
_LENGTHS = {
    1.0: "m meter meters metre metres",
    0.01: "cm centimeter centimeters centimetre centimetres",
    0.001: "mm millimeter millimeters millimetre millimetres",
    0.3048: "ft foot feet",
    0.0254: "in inch inches",
}
ANGLE_UNITS = dict.fromkeys(_DEGREES.split(), math.pi / 180) | dict.fromkeys(("rad", "rads", "radian", "radians"), 1.0)
LENGTH_UNITS = {word: size for size, words in _LENGTHS.items() for word in words.split()}
_OF_PI = re.compile(r"([-+]?)(\d+(?:\.\d+)?)? *\*? *(?:pi|π)(?: */ *([1-9]\d*))?(?: *rad)?")


def metres(text: str) -> float | None:
    return _scaled(text, LENGTH_UNITS)


def radians(text: str) -> float | None:
    # A keyboard without the degree sign offers these look-alikes.
    written = plain_digits(re.sub("[°º˚]", " deg", text)).strip().lower()
    if match := _OF_PI.fullmatch(written[:100]):
        return float(match[1] + (match[2] or "1")) * math.pi / float(match[3] or 1)
    if text.endswith("Grad"):  # German; in lower case it may be gradians
        written = written.removesuffix("grad") + "deg"
    return _scaled(written, ANGLE_UNITS)


def _scaled(text: str, units: dict[str, float]) -> float | None:
    quantity = split_quantity(text)
    if quantity is None or not math.isfinite(quantity[0]):
        return None
    size = units.get(plain_word(quantity[1])) if quantity[1] else 1.0
    return None if size is None else quantity[0] * size
