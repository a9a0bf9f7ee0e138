"""`pstn-dispatch convert`: write HEATlab networks as YAML plans."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from pstn_dispatch.cli.output import BAD_INPUT, GOOD, print_json, printable
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.reading import read_plan
from pstn_dispatch.plan.formats.text_files import save_text
from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="PATH", help="a HEATlab JSON file, or a folder of them")
    parser.add_argument(
        "-o", "--output", metavar="PATH", help="a .yaml file for one input, or a folder (default: standard output)"
    )
    parser.add_argument("--force", action="store_true", help="replace output files that exist")


def main(args: argparse.Namespace) -> int:
    one_file = len(args.inputs) == 1 and not Path(args.inputs[0]).is_dir()
    if args.output is None:
        if not one_file:
            raise InputError([Problem(None, None, "several plans need a folder", "Name one with --output")])
        text = plan_to_yaml(read_plan(args.inputs[0]))
        if args.json:
            print_json({"success": True, "yaml": text})
        else:
            sys.stdout.flush()
            sys.stdout.buffer.write(text.encode())  # a plan is UTF-8, whatever the terminal is
        return GOOD

    converted, refused = {}, {}
    targets = _targets(args.inputs, args.output, one_file)
    sources = {source.resolve() for source in targets.values()}
    for target, source in targets.items():
        try:
            inputs = [source, *sources.intersection([target.resolve()])]
            save_text(target, plan_to_yaml(read_plan(source)), inputs=inputs, force=args.force)
            converted[str(source)] = str(target)
        except InputError as error:
            refused[str(source)] = str(error)
            print(printable(str(error)), file=sys.stderr)
    if args.json:
        print_json({"success": not refused, "converted": converted, "refused": refused})
    elif converted:
        print(printable(f"Converted {len(converted)} of {len(targets)} file(s) to {args.output}"))
    return BAD_INPUT if refused else GOOD


def _targets(inputs: list[str], output: str, one_file: bool) -> dict[Path, Path]:
    """The input behind each output. A folder's layout is kept, since its files' names may repeat."""
    if Path(output).suffix.lower() in (".yaml", ".yml", ".json") and not os.path.isdir(output):
        if not one_file:
            raise InputError([Problem(output, None, "one file cannot hold several plans", "Name a folder instead")])
        return {Path(output): Path(inputs[0])}
    targets: dict[Path, Path] = {}
    for given in map(Path, inputs):
        for source in _files(given):
            relative = source.relative_to(given if given.is_dir() else given.parent)
            target = Path(output, relative).with_suffix(".yaml")
            if (other := targets.setdefault(target, source)) != source:
                message = f"both {other} and {source} would be written here"
                raise InputError([Problem(str(target), None, message, "Convert them to different folders")])
    return targets


def _files(given: Path) -> list[Path]:
    if not given.is_dir():
        return [given]
    # macOS leaves a hidden `._name` beside each file on a foreign disk.
    found = sorted(p for p in given.rglob("[!.]*") if p.suffix.lower() == ".json" and p.is_file())
    if not found:
        raise InputError([Problem(str(given), None, "the folder has no .json file", "Check the path")])
    return found
