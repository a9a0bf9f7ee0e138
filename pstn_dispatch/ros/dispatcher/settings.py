"""The dispatcher node's parameters."""

from __future__ import annotations

from dataclasses import dataclass

from pstn_dispatch.ros.parameters import parameter


@dataclass(frozen=True)
class DispatcherSettings:
    plan: str = parameter("", "The plan file. If empty, the node waits for dispatcher/load_plan.")
    policy: str = parameter("drea", "One of early, sc, dc, srea, drea and lookahead.")
    seed: int = parameter(0, "Seeds the lookahead policy and the success estimate.")
    period: float = parameter(0.0, "Seconds between re-solves while a task is underway. 0 suits the plan.", low=0)
    tolerance: float = parameter(0.1, "Seconds by which a constraint may be missed without being broken.", low=0)
    time_budget: float = parameter(0.1, "Seconds that lookahead may spend on one decision.", low=0.001)
    journal: str = parameter("", "The file in which the run is recorded. It must be new, unless resume is true.")
    resume: bool = parameter(False, "Go on with the run in the journal.")
    wait_for_start: bool = parameter(False, "Set the origin only after dispatcher/start has been called.")
    stop_on_violation: bool = parameter(False, "Cancel the plan when a constraint breaks, instead of finishing it.")
    exit_when_done: bool = parameter(False, "Exit when the plan ends: with 0 if it succeeded, otherwise with 1.")
    estimate_success: bool = parameter(True, "Estimate the chance of success, in a process of low priority.")
    resend_period: float = parameter(0.25, "Seconds between copies of a command that is not acknowledged.", low=0.01)
    silence_timeout: float = parameter(3.0, "Seconds without a heartbeat after which a robot is silent.", low=0.1)
    cancel_timeout: float = parameter(3.0, "Seconds that a robot has to confirm a cancel.", low=0)
    outage_timeout: float = parameter(30.0, "Seconds that a verdict waits for a robot that is not heard.", low=0)
    retry_delay: float = parameter(1.0, "Seconds before a retry, if the task sets none. It doubles each time.", low=0)
    discovery_time: float = parameter(1.0, "Seconds spent listening for another dispatcher before commanding.", low=0)
    shift: bool = parameter(False, "Stay up and take orders. The plan is the site; if empty, a bare one.")
    learn: bool = parameter(False, "Move named durations toward what is observed.")
    give_up_after: float = parameter(
        -1.0, "Seconds that a failed task waits for a person. -1 is for ever in a shift, and otherwise 0.", low=-1
    )
