"""What robots and journals of the first release rely on. A change here breaks them."""

from pathlib import Path

import pytest

from pstn_dispatch import Dispatcher
from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.journal.records import SIM_ROBOTS
from pstn_dispatch.fleet.plan_clock import Clocks
from pstn_dispatch.fleet.protocol.contact import Listener
from pstn_dispatch.fleet.protocol.messages import Arrival, Heartbeat, Start
from pstn_dispatch.fleet.protocol.rules import Rules
from pstn_dispatch.fleet.run import Run

ROOT = Path(__file__).parents[2]
RELEASED = {
    "msg/Arrival.msg": (
        "uint8 SUCCEEDED=0; uint8 FAILED=1; uint8 CANCELLED=2; string run_id; string task; uint32 attempt; uint8 "
        "outcome; float64 age; string detail; float64 uptime"
    ),
    "msg/CancelCommand.msg": ("string run_id; string task; uint32 attempt; string reason; string boot_id"),
    "msg/DispatcherHeartbeat.msg": ("string dispatcher_id; int64 started; bool commanding; string[] robots"),
    "msg/DispatcherStatus.msg": (
        "uint8 IDLE=0; uint8 WAITING=1; uint8 RUNNING=2; uint8 PAUSED=3; uint8 STOPPING=4; uint8 SUCCEEDED=5; "
        "uint8 FAILED=6; uint8 ABORTED=7; builtin_interfaces/Time stamp; uint8 state; string detail; string "
        "run_id; string plan; string policy; float64 time; float64 alpha; float64 success_estimate; string[] "
        "waiting_for; string[] violations; TaskStatus[] tasks; RobotStatus[] robots"
    ),
    "msg/Pace.msg": ("int64 seen; int64 idle_until; string[] underway"),
    "msg/Receipt.msg": ("string run_id; string task; uint32 attempt"),
    "msg/RobotState.msg": ("string boot_id; float64 uptime; string run_id; string task; uint32 attempt; bool ended"),
    "msg/RobotStatus.msg": (
        "uint8 ABSENT=0; uint8 LISTENING=1; uint8 ALIVE=2; uint8 SILENT=3; string name; uint8 state; string task"
    ),
    "msg/StartCommand.msg": (
        "string run_id; string task; uint32 attempt; bool has_goal; geometry_msgs/PoseStamped goal; string "
        "payload; string boot_id"
    ),
    "msg/TaskStatus.msg": (
        "uint8 PENDING=0; uint8 COMMANDED=1; uint8 UNDERWAY=2; uint8 CANCELLING=3; uint8 SUCCEEDED=4; uint8 "
        "FAILED=5; uint8 SKIPPED=6; string name; string robot; uint8 state; uint32 attempt; float64 "
        "earliest_start; float64 latest_start; float64 start; float64 end; float64 progress; string detail"
    ),
    "srv/LoadPlan.srv": (
        "string path; string text; string policy; string journal; ---; bool success; string message; string run_id"
    ),
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_interface_has_the_same_fields(name):
    lines = (line.split("#")[0].split() for line in (ROOT / name).read_text().splitlines())
    assert "; ".join(" ".join(words) for words in lines if words) == RELEASED[name]


def test_a_released_journal_is_resumed_in_mid_run_and_finished(tmp_path):
    lines = (ROOT / "test" / "data" / "journal_version_1.jsonl").read_text().splitlines(keepends=True)
    (path := tmp_path / "run.jsonl").write_text(text := "".join(lines[:13]))
    plan, sent = read_journal(path).plan, []
    run = Run(
        plan,
        "early",
        0,
        build=lambda policy, seed: Dispatcher(plan, policy, seed),
        rules=Rules(),
        clocks=Clocks(lambda: 0.0, lambda: 31 * 10**9, SIM_ROBOTS),
        journal=str(path),
        resume=True,
    )
    for robot, boot_id in (("picker", "38e6ac6efc614baa"), ("tugger", "10097450694c4518")):
        run.set_listener(robot, Listener.ROBOT)
        run.hear(robot, Heartbeat(boot_id, 1.0))
    run.begin()
    for _ in plan.tasks:
        for robot, message in run.work(lambda *_: None).messages:
            if isinstance(message, Start):
                sent.append(message.key[1:])
                run.hear(robot, Arrival(message.key))
    run.close()
    assert sorted(sent) == [("charge", 1), ("collect", 1), ("fetch", 2), ("park", 1)]
    assert read_journal(path).finished.outcome == "succeeded"
    assert path.read_text().startswith(text)
