"""What reports of progress buy on the ir-sim example, over ROS 2. Every way of dispatching gets the same seeds."""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import fmean

from scipy.stats import binomtest, wilcoxon

from pstn_dispatch.evaluate.rates import Rate, rate_fields
from pstn_dispatch.fleet.journal.reading import Journal, read_journal
from pstn_dispatch.fleet.journal.records import SUCCEEDED

CONFIG = Path(__file__).parents[1] / "config"
REPORTS = "+progress"
WAYS = ["early", "drea", f"drea{REPORTS}", "lookahead", f"lookahead{REPORTS}"]
PATIENCE = 600  # seconds for one run


def played(plan: Path, way: str, seed: int, folder: Path) -> Journal:
    """A journal that is there already is taken as it is, so that a long measurement can be stopped and taken up."""
    journal = folder / way / f"{seed}.jsonl"
    if not journal.exists():
        journal.parent.mkdir(parents=True, exist_ok=True)
        options = [f"--plan={plan}", f"--world={CONFIG / 'irsim_world.yaml'}", f"--journal={journal}", f"--seed={seed}"]
        options += [f"--policy={way.removesuffix(REPORTS)}", *([] if way.endswith(REPORTS) else ["--no-progress"])]
        command = [sys.executable, "-m", "pstn_dispatch.ros.irsim_example", "--speed=1000", "--json", *options]
        subprocess.run(command, stdout=subprocess.DEVNULL, timeout=PATIENCE, check=False)
    if not journal.exists() or not (run := read_journal(journal)).finished:
        sys.exit(f"The run of {journal} did not finish. Remove that file, and start again.")
    return run


def succeeded(run: Journal) -> bool:
    return run.finished is not None and run.finished.outcome == SUCCEEDED


def gap(run: Journal) -> float:
    """The seconds between the two arrivals at the hand-over."""
    meeting = next(rule for rule in run.plan.constraints if rule.name == "meet")
    return abs(run.times[meeting.target] - run.times[meeting.source])


def figures(runs: list[Journal], blind: list[Journal] | None) -> dict[str, float]:
    """`won` and `lost` count the seeds whose outcome the reports reversed.

    `p` is McNemar's exact test on those, and `p_gap` is Wilcoxon's signed-rank test on the gaps.
    """
    rate = Rate(sum(map(succeeded, runs)), len(runs))
    found = {"runs": rate.runs, "met": rate.successes, **rate_fields(rate), "finish": fmean(run.now for run in runs)}
    found["gap"] = fmean(map(gap, runs))
    if blind:
        changes = [succeeded(run) - succeeded(other) for run, other in zip(runs, blind, strict=True)]
        won, lost = changes.count(1), changes.count(-1)
        found |= {"won": won, "lost": lost, "p": binomtest(won, won + lost).pvalue if won + lost else 1.0}
        found["p_gap"] = wilcoxon(list(map(gap, runs)), list(map(gap, blind)), zero_method="zsplit").pvalue
    return {key: round(value, 6) for key, value in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the journals, in a folder for each way; one for each plan")
    parser.add_argument("--plan", type=Path, default=CONFIG / "irsim_plan.yaml")
    parser.add_argument("--way", nargs="+", choices=WAYS, default=WAYS[:3])
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=1)
    args = parser.parse_args()
    runs: dict[str, list[Journal]] = {way: [] for way in args.way}
    for seed in range(args.first_seed, args.first_seed + args.runs):
        for way, journals in runs.items():
            journals.append(played(args.plan, way, seed, args.folder))
    for way, journals in runs.items():
        blind = runs.get(way.removesuffix(REPORTS)) if way.endswith(REPORTS) else None
        print(json.dumps({"way": way, **figures(journals, blind)}))


if __name__ == "__main__":
    main()
