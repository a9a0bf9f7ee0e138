"""A shift's report as JSON, and in a few lines for the terminal. Times are seconds."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from pstn_dispatch.pages.console.phrases import lasting, listed
from pstn_dispatch.pages.incidents import action_fields
from pstn_dispatch.pages.shift.losses import CAUSES
from pstn_dispatch.pages.shift.outcomes import MissedOrder
from pstn_dispatch.pages.shift.page import causes_by_kind
from pstn_dispatch.pages.shift.review import Review
from pstn_dispatch.pages.shift.tallies import RobotTally, RouteTally
from pstn_dispatch.pages.wording import counted, percent

MOST_CAUSES = 3


def shift_document(review: Review) -> dict[str, Any]:
    outcomes, header = review.outcomes, review.latest.header
    return {
        "policy": header.policy,
        "outcome": review.outcome,
        "torn": review.latest.torn,
        "missing_parts": review.missing_parts,
        "since": review.since,
        "elapsed": review.now,
        "orders": {**outcomes.counts, "open": len(review.open_orders)},
        "share_on_time": outcomes.share_on_time,
        "mean_chance": outcomes.chances.mean,
        "mean_queued": outcomes.queued.mean,
        "mean_took": outcomes.took.mean,
        "periods": [period._asdict() for period in review.periods()],
        "waiting": {kind: asdict(tally) for kind, tally in review.work.waits.items()},
        "causes": [
            {"cause": kind, "subject": subject, "orders": count}
            for (kind, subject), count in outcomes.causes.most_common()
        ],
        "constraints": [
            {"plan": plan, "constraint": name, "orders": one.count, "mean_excess": one.mean, "excess": one.longest}
            for (plan, name), one in sorted(outcomes.constraints.items(), key=lambda item: -item[1].count)
        ],
        "violations": [
            {"constraint": v.constraint, "from": v.source, "to": v.target, "excess": v.excess}
            for v in review.violations.values()
        ],
        "stations": list(map(asdict, review.stations())),
        "routes": list(map(_route, review.routes())),
        "robots": [_robot(robot, review) for robot in review.robots()],
        "missed": list(map(_missed, outcomes.missed)),
        "action_counts": dict(review.action_counts),
        "actions": list(map(action_fields, review.actions)),
    }


def shift_summary(review: Review) -> list[str]:
    outcomes = review.outcomes
    counts = [f"{count:,} {result.replace('_', ' ')}" for result, count in outcomes.counts.items() if count]
    counts += [f"{len(review.open_orders):,} open"] if review.open_orders else []
    lines = [
        f"{review.site.name}: a shift of {lasting(review.now - review.since)}; orders: {', '.join(counts) or 'none'}"
    ]
    if review.missing_parts:
        lines.append(f"  It leaves out the first {lasting(review.since)}: {counted(review.missing_parts, 'file')} gone")
    if (share := outcomes.share_on_time) is not None:
        took = "" if outcomes.took.mean is None else f", and an order took {lasting(outcomes.took.mean)} on average"
        lines.append(f"  {percent(share)} on time{took}")
    for cause in causes_by_kind(review)[:MOST_CAUSES]:
        subjects = listed([subject for subject, _ in cause.subjects], MOST_CAUSES)
        lines.append(
            f"  {counted(cause.orders, 'order')}: {CAUSES[cause.kind]}" + (f" ({subjects})" if subjects else "")
        )
    if off := [f"{one.name} ({one.recent.ratio - 1:+.0%})" for one in review.routes() if one.recent.off_plan]:
        lines.append(f"  Off their plan: {listed(off)}")
    return lines


def _route(route: RouteTally) -> dict[str, Any]:
    counts = {"name": route.name, "done": route.done, "failures": route.failures}
    recent = {"recent_ratio": route.recent.ratio if route.done else None, "off_plan": route.recent.off_plan}
    return counts | {"planned": route.planned, "median": route.median} | recent


def _robot(robot: RobotTally, review: Review) -> dict[str, Any]:
    counts = {"name": robot.name, "done": robot.done, "failures": robot.failures, "misses": robot.misses}
    return counts | {"ratio": robot.ratio, "working": robot.working, "away": robot.away.within(0.0, review.now)}


def _missed(order: MissedOrder) -> dict[str, Any]:
    return {
        "order": order.closed.order,
        "plan": order.plan,
        "result": order.closed.result,
        "detail": order.closed.detail,
        "submitted": order.submitted,
        "ended": order.closed.time,
        "constraints": {miss.constraint: miss.excess for miss in order.misses},
        "cause": order.cause.kind,
        "subject": order.cause.subject,
        "robot": order.cause.robot,
        "lost": order.cause.seconds,
    }
