"""Where the earlier files of a shift's journal are kept."""

from __future__ import annotations

import os
import re
from pathlib import Path

SUFFIX = ".parts"


def part_path(journal: str, run_id: str, part: int) -> Path:
    """The run's id is in the name, so that a later shift under the same journal name overwrites nothing."""
    return Path(os.path.realpath(journal) + SUFFIX) / f"{re.sub('[^A-Za-z0-9]', '_', run_id)}-{part:06}.jsonl"


def earlier_parts(journal: str, run_id: str, part: int) -> list[Path]:
    """The files that lead up to this part without a gap, the oldest first. `journal` may be an earlier part."""
    real = Path(os.path.realpath(journal))
    if real.parent.suffix == SUFFIX and real == part_path(first := str(real.parent.with_suffix("")), run_id, part):
        journal = first
    found = []
    while (part := part - 1) > 0 and (path := part_path(journal, run_id, part)).is_file():
        found.append(path)
    return found[::-1]
