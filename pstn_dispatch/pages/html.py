"""Fills in the templates, and saves a page."""

from __future__ import annotations

import base64
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pstn_dispatch import __version__
from pstn_dispatch.pages.wording import counted, interval, percent
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.text_files import refuse_to_overwrite, write_text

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


@dataclass(frozen=True)
class Target:
    """Where a page is to go. Without `force`, that is a new file, an empty one or an earlier report."""

    path: Path
    inputs: Sequence[Path]
    force: bool

    def check(self) -> None:
        real = Path(os.path.realpath(self.path))  # `new/../old.html` is an existing file too
        if real.exists() and not real.is_file():
            raise self._refusal("this is not a file", "Give --output a name like report.html")
        refuse_to_overwrite(self.path, self.inputs, force=True)
        if real.exists() and not self.force:
            with real.open(encoding="utf-8", errors="replace") as file:
                if file.read(len(SIGNATURE)) not in ("", SIGNATURE):
                    message = "this file exists and is not a report, so it is left as it is"
                    raise self._refusal(message, "Name another with --output, or replace it with --force")

    def save(self, page: str) -> None:
        self.check()
        write_text(self.path, page)

    def _refusal(self, message: str, mend: str) -> InputError:
        return InputError([Problem(str(self.path), None, message, mend)])
