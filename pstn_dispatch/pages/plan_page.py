"""The page about a plan."""

from __future__ import annotations

from pstn_dispatch.evaluate.blame import Culprit
from pstn_dispatch.evaluate.study import Study
from pstn_dispatch.pages.gantt import Bar, Gantt, axis_for
from pstn_dispatch.pages.html import render
from pstn_dispatch.pages.source import PlanFile
from pstn_dispatch.pages.wording import Unit
from pstn_dispatch.plan.errors import InconsistentPlanError
from pstn_dispatch.plan.model import Plan

POLICY_SUMMARIES = {
    "early": "starts everything as soon as it may",
    "sc": "one fixed schedule, at the least risk",
    "dc": "waits that react to arrivals",
    "srea": "one fixed schedule, with wider margins",
    "drea": "solves again as the run unfolds",
    "lookahead": "tries its choices on sampled futures",
    "clairvoyant": "no policy: knows every duration",
}


def plan_page(source: PlanFile, study: Study) -> str:
    plan, blame = source.plan, study.blame
    remedies = [remedy for culprit in blame.culprits for remedy in culprit.remedies] + [blame.together]
    return render(
        "plan.html.j2",
        source=source,
        plan=plan,
        study=study,
        blame=blame,
        queues=study.queues,
        is_partial=any(remedy and remedy.rerun < remedy.rate.runs for remedy in remedies),
        unit=Unit(plan.time_unit),
        gantt=_gantt(plan, study),
        summaries=POLICY_SUMMARIES,
        victims=[_victims(plan, culprit) for culprit in blame.culprits],
    )


def conflict_page(source: PlanFile, error: InconsistentPlanError) -> str:
    problem = error.problems[0]
    opening, *steps = problem.message.split("\n  - ")
    heading = opening.rstrip(":").capitalize()
    return render("conflict.html.j2", source=source, plan=source.plan, heading=heading, steps=steps, mend=problem.mend)


def _victims(plan: Plan, culprit: Culprit) -> list[str]:
    """What breaks in the culprit's place."""
    return [plan.requirements[rule].name for rule, _ in culprit.candidate.conflicts.most_common(3)]


def _gantt(plan: Plan, study: Study) -> Gantt:
    gantt = Gantt(plan, axis_for(plan, study.finish[-1]))
    unit, bands = gantt.axis.unit, study.bands
    medians = {event: median for event, (_, median, _) in bands.items()}

    def spread(event: str) -> str:
        low, median, high = bands[event]
        return unit.time(median) + (f" ({unit.number(low)} to {unit.number(high)})" if high > low else "")

    for robot, tasks in plan.robots.items():
        row = gantt.row_of_robot[robot]
        for turn, task in enumerate(tasks):
            hint = f"{task.name}\nstarts {spread(task.start)}\nends {spread(task.end)}"
            # The bands of tasks that follow each other overlap, so they take turns above and below.
            band = "band above" if turn % 2 else "band below"
            gantt.bars.append(Bar(band, row, bands[task.start][0], bands[task.end][-1], hint))
            gantt.bars.append(Bar("task", row, medians[task.start], medians[task.end], hint, task.name))
    gantt.add_loose_events(medians)
    ranks = {culprit.candidate.rule: str(rank) for rank, culprit in enumerate(study.blame.culprits, 1)}
    for rule, constraint in enumerate(plan.constraints):
        gantt.add_link(constraint, medians, rule in ranks, ranks.get(rule, ""))
    return gantt
