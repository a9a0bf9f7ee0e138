"""Check controllability against HEATlab's labelled STNUs, and dispatch the controllable ones with `dc`."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

import numpy as np

from pstn_dispatch import Dispatcher, is_dynamically_controllable
from pstn_dispatch.dispatch.execution import execute
from pstn_dispatch.plan.formats.reading import read_plan

MIXES = 20  # of the intervals' ends, and as many again from inside them


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("controllable", type=Path, help="a folder of controllable STNUs")
    parser.add_argument("uncontrollable", type=Path, help="a folder of the others")
    args = parser.parse_args()
    rng = np.random.default_rng(0)
    files, runs, disagreements, failures = 0, 0, [], []
    for folder, label in ((args.controllable, True), (args.uncontrollable, False)):
        for path in sorted(folder.glob("*.json")):
            plan = read_plan(path)
            files += 1
            if is_dynamically_controllable(plan) != label:
                disagreements.append(path.name)
            elif label:
                shortest, longest = np.array([task.duration.support for task in plan.tasks]).reshape(-1, 2).T
                inside = rng.random((MIXES, len(shortest)))
                for position in (0.0, 1.0, *inside.round(), *inside):
                    runs += 1
                    if not execute(Dispatcher(plan, "dc"), shortest + position * (longest - shortest)):
                        failures.append(path.name)
    print(json.dumps({"files": files, "disagreements": disagreements, "dc_runs": runs, "dc_failures": failures}))


if __name__ == "__main__":
    main()
