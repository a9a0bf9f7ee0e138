"""Seeded runs of the protocol through every fault at once, judged by what the robots really did.

python benchmarks/protocol_runs.py [--runs 10000] [--first-seed 0] [--shifts]
"""

from __future__ import annotations

import argparse
import importlib
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--shifts", action="store_true", help="play shifts, with stations and an operator")
    args = parser.parse_args()
    sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
    check_seed = importlib.import_module("support.protocol_rules").check_seed
    if args.shifts:
        check_seed = importlib.import_module("support.shift_rules").check_shift
    met: Counter[str] = Counter()
    began, broken = time.monotonic(), 0
    for seed in range(args.first_seed, args.first_seed + args.runs):
        with tempfile.TemporaryDirectory() as folder:
            try:
                met += check_seed(seed, Path(folder))
            except Exception as error:
                broken += 1
                print(error if isinstance(error, AssertionError) else f"seed {seed}: {error!r}", flush=True)
        if (played := seed - args.first_seed + 1) % 500 == 0:
            print(f"{played} played, {broken} broken", file=sys.stderr, flush=True)
    print(f"{args.runs - broken} of {args.runs} seeds kept every rule, in {time.monotonic() - began:.0f} s. They met:")
    for name, count in sorted(met.items()):
        print(f"{count:10,} {name.replace('_', ' ')}")
    return int(broken > 0)


if __name__ == "__main__":
    sys.exit(main())
