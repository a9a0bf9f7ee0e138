"""Opening a run from the dispatcher node's parameters."""

from __future__ import annotations

import os
import time
from dataclasses import replace

from rclpy.node import Node

from pstn_dispatch.dispatch.admission import load_plan, require_tasks
from pstn_dispatch.dispatch.dispatcher import POLICIES, Dispatcher
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.journal.succession import latest_path
from pstn_dispatch.fleet.plan_clock import Clocks, steady_clock_id
from pstn_dispatch.fleet.protocol.rules import Rules
from pstn_dispatch.fleet.run import Run
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.ros.dispatcher.settings import DispatcherSettings
from pstn_dispatch.ros.sim.isolation import SIMULATION

BARE_SITE = Plan("shift", ())


def plan_at_start_up(settings: DispatcherSettings) -> tuple[Plan | None, DispatcherSettings]:
    """The plan that the parameters ask for, if any. A resume takes up the last that was loaded, however it came."""
    latest = latest_path(settings.journal) if settings.resume and settings.journal else settings.journal
    if settings.plan and latest == settings.journal:
        return load_plan(settings.plan), settings
    if not settings.resume or not _has_a_header(latest):
        return BARE_SITE if settings.shift else None, settings
    journal = read_journal(latest)
    if journal.finished and not settings.plan and not settings.shift:
        return None, settings
    return journal.plan, replace(settings, journal=latest, shift=settings.shift or journal.header.shift)


def _has_a_header(journal: str) -> bool:
    if not os.path.isfile(journal):
        return False
    try:
        with open(journal, "rb") as file:
            return file.readline().endswith(b"\n")
    except OSError:
        return True  # reading it will say what is wrong


def open_run(plan: Plan, settings: DispatcherSettings, node: Node) -> Run:
    if not settings.shift:
        require_tasks(plan, "set the parameter 'shift'")

    def build(policy: str, seed: int) -> Dispatcher:
        if policy not in POLICIES:
            mend = f"Choose one of {', '.join(POLICIES)}"
            raise InputError([Problem(None, None, f"there is no policy {policy!r}", mend)])
        period, tolerance, budget = settings.period or None, settings.tolerance, settings.time_budget
        return Dispatcher(
            plan, policy, seed, period=period, tolerance=tolerance, time_budget=budget, learn=settings.learn
        )

    clock, isolated = node.get_clock(), node.get_namespace().endswith(f"/{SIMULATION}")
    simulated = records.SIM_ROBOTS if isolated else records.SIM_TIME
    kind = simulated if clock.ros_time_is_active else records.REAL_TIME
    rules = Rules(
        resend_period=settings.resend_period,
        silence_timeout=settings.silence_timeout,
        cancel_timeout=settings.cancel_timeout,
        outage_timeout=settings.outage_timeout,
        retry_delay=settings.retry_delay,
        stop_on_violation=settings.stop_on_violation,
        real_time=kind == records.REAL_TIME,
        give_up_after=None if settings.give_up_after < 0 else settings.give_up_after,
    )
    return Run(
        plan,
        settings.policy,
        settings.seed,
        build=build,
        rules=rules,
        clocks=Clocks(time.monotonic, lambda: int(clock.now().nanoseconds), kind, steady_clock_id()),
        journal=settings.journal,
        resume=settings.resume,
        shift=settings.shift,
    )
