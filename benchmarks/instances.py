"""The small plans that the benchmarks run on."""

from __future__ import annotations

import argparse
from pathlib import Path

from pstn_dispatch import Plan, load_plan
from pstn_dispatch.evaluate.generators.paper import paper_plan, paper_settings


def add_folder_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, help="HEATlab instances (default: 540 generated plans)")


def instances(folder: Path | None) -> list[Plan]:
    if folder is None:
        return [paper_plan(setting, seed) for setting in paper_settings() for seed in range(10)]
    return [load_plan(path) for path in sorted(folder.rglob("*.json"))]
