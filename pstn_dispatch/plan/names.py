"""The rule that turns a robot's name into a part of a ROS topic name."""

from __future__ import annotations

import re
import unicodedata

_LEGAL = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


def topic_name(robot: str) -> str:
    """The name under which a robot's topics stand: `amr-01` gives `amr_01`, and `7` gives `robot_7`.

    A legal name stays as it is. Otherwise Latin letters lose their accents, any other character
    outside ASCII becomes `u` and its code in hex, and each run of punctuation and spaces becomes
    one underscore, or none at the ends. What then starts with no letter gets `robot_` in front.
    """
    if _LEGAL.fullmatch(robot):
        return robot
    spelled = "".join(map(_in_ascii, unicodedata.normalize("NFC", robot)))
    name = "_".join(re.findall(r"[A-Za-z0-9]+", spelled))
    return name if _LEGAL.fullmatch(name) else f"robot_{name}".rstrip("_")


def _in_ascii(character: str) -> str:
    base = unicodedata.normalize("NFKD", character)[0]
    return base if base.isascii() else f"_u{ord(character):04x}_"
