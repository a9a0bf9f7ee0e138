"""Fills in the templates, and saves a page."""

from __future__ import annotations

import base64
import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pstn_dispatch import __version__
from pstn_dispatch.pages.wording import counted, interval, percent
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.text_files import write_text

TEMPLATES = Path(__file__).with_name("templates")
SIGNATURE = "<!DOCTYPE html>\n<!-- pstn_dispatch report -->\n"


def render(template: str, *, live: bool = False, **context: Any) -> str:
    """A `live` page keeps itself up to date. Any other has no script, and none can load anything."""
    script = (TEMPLATES / "follow.js").read_text(encoding="utf-8") if live else ""
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    if live:
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy += f"; script-src 'sha256-{digest}'; connect-src 'self'"
    page = _environment().get_template(template).render(context, live=live, script=script, security_policy=policy)
    # A journal's JSON can hold half of a surrogate pair, which UTF-8 cannot.
    return SIGNATURE + page.encode(errors="backslashreplace").decode()


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(percent=percent, interval=interval, counted=counted)
    environment.globals["version"] = __version__
    return environment


def check_target(path: Path) -> None:
    """Refuse anything but a new file, an empty one or an earlier report."""
    if not path.exists():
        return
    if not path.is_file():
        raise InputError([Problem(str(path), None, "this is not a file", "Give --output a name like report.html")])
    with path.open(encoding="utf-8", errors="replace") as file:
        if file.read(len(SIGNATURE)) not in ("", SIGNATURE):
            message = "this file exists and is not a report, so it is left as it is"
            raise InputError([Problem(str(path), None, message, "Name another with --output")])


def save(page: str, path: Path) -> None:
    check_target(path)
    write_text(path, page)
