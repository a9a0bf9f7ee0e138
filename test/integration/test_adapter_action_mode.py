"""Action mode over real DDS, against a server that behaves as Nav2's does."""

import importlib
import os
import subprocess
import sys
from dataclasses import replace

import pytest
from rclpy.action import ActionClient
from rclpy.task import Future
from support.adapter_rig import DOCK, PREFIX, ROBOT, Rig
from support.nav2_stand_in import Nav2Server, build_interfaces

from pstn_dispatch.msg import Arrival
from pstn_dispatch.ros.conversions import place_to_ros
from pstn_dispatch.ros.robot.action_mode import ActionNavigator
from pstn_dispatch.ros.robot.adapter import Adapter

ACTION = f"{PREFIX}/navigate_to_pose"
LONGER_THAN_ANY_TEST = 1000.0


@pytest.fixture(scope="module")
def interfaces(request):
    return build_interfaces(request.config.cache.mkdir("nav2_msgs"))


@pytest.fixture(scope="module")
def actions(interfaces):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(interfaces)
        yield importlib.import_module("nav2_msgs.action")


@pytest.fixture
def navigate(actions):
    return actions.NavigateToPose


@pytest.fixture
def rig(graph):
    return Rig(graph)


def start_adapter(rig, action_type, stack_timeout=60.0):
    navigator = ActionNavigator(rig.node, action_type, ACTION, behavior_tree="", stack_timeout=stack_timeout)
    return Adapter(rig.node, ROBOT, navigator)


def driving(rig, action_type, **options):
    """The server, once it is working on the adapter's goal."""
    server = Nav2Server(rig.node, action_type, ACTION)
    start_adapter(rig, action_type, **options)
    rig.start()
    rig.wait_until(lambda: server.handle)
    return server


@pytest.mark.parametrize("result_type", ["NavigateToPose", "NavigateToPoseHumble"])
@pytest.mark.parametrize(("ending", "outcome"), [("succeed", Arrival.SUCCEEDED), ("abort", Arrival.FAILED)])
def test_only_the_status_tells_success_whatever_the_distro(rig, actions, result_type, ending, outcome):
    server = driving(rig, getattr(actions, result_type))
    server.end(ending)
    assert rig.arrival().outcome == outcome
    assert [goal.pose for goal in server.goals] == [place_to_ros(DOCK)]


@pytest.mark.parametrize(
    ("result", "detail"),
    [
        ({"error_code": 204}, "Nav2's planner aborted with GOAL_OUTSIDE_MAP (error code 204). Check the place's x"),
        ({"error_code": 208, "error_msg": "walled in"}, "NO_VALID_PATH (error code 208): walled in"),
        ({"error_code": 105}, "controller aborted with FAILED_TO_MAKE_PROGRESS"),
        ({"error_code": 35000, "error_msg": "lift"}, "Nav2 aborted with error code 35000: lift"),
        ({}, "check that TF has the frame 'map'"),
    ],
)
def test_an_abort_is_told_in_words(rig, navigate, result, detail):
    driving(rig, navigate).end("abort", **result)
    assert rig.arrival().outcome == Arrival.FAILED
    assert detail in rig.arrival().detail


def test_a_frame_with_a_leading_slash_reaches_nav2_without_it(rig, navigate):
    server = Nav2Server(rig.node, navigate, ACTION)
    start_adapter(rig, navigate)
    rig.start(goal=replace(DOCK, frame="/map"))
    rig.wait_until(lambda: server.handle)
    server.end("succeed")
    assert (rig.arrival().outcome, server.goals[0].pose) == (Arrival.SUCCEEDED, place_to_ros(DOCK))


def test_a_goal_that_is_no_number_never_reaches_nav2(rig, navigate):
    server = Nav2Server(rig.node, navigate, ACTION)
    start_adapter(rig, navigate)
    rig.start(goal=replace(DOCK, x=float("nan")))
    assert (rig.arrival().outcome, server.goals) == (Arrival.FAILED, [])


def test_a_server_that_comes_late_and_inactive_gets_the_goal_once_it_is_active(rig, navigate):
    start_adapter(rig, navigate)
    rig.start()
    server = Nav2Server(rig.node, navigate, ACTION, active=False)
    rig.wait_until(lambda: server.rejections >= 2)
    server.active = True
    rig.wait_until(lambda: server.handle)
    server.end("succeed")
    assert rig.arrival().outcome == Arrival.SUCCEEDED
    assert len(server.goals) == 1


def test_lasting_rejection_fails_the_drive(rig, navigate):
    Nav2Server(rig.node, navigate, ACTION, active=False)
    start_adapter(rig, navigate, stack_timeout=2.0)
    rig.start()
    assert rig.arrival().outcome == Arrival.FAILED
    assert "rejects the goal" in rig.arrival().detail


def test_a_missing_server_fails_the_drive_and_is_named(rig, navigate):
    start_adapter(rig, navigate, stack_timeout=0.2)
    rig.start()
    assert rig.arrival().outcome == Arrival.FAILED
    assert f"{ACTION} is not there" in rig.arrival().detail


def test_preemption_by_someone_else_is_a_failure_and_their_goal_is_left_alone(rig, navigate):
    server = driving(rig, navigate)
    other = ActionClient(rig.node, navigate, ACTION)
    rig.wait_until(other.server_is_ready)
    other.send_goal_async(navigate.Goal(behavior_tree="theirs"))
    assert rig.arrival().outcome == Arrival.FAILED
    assert "another goal" in rig.arrival().detail
    assert server.handle.request.behavior_tree == "theirs"
    assert not server.cancel_requested


def test_deactivation_fails_the_drive(rig, navigate):
    driving(rig, navigate).deactivate()
    assert rig.arrival().outcome == Arrival.FAILED


@pytest.mark.parametrize(("ending", "outcome"), [("canceled", Arrival.CANCELLED), ("succeed", Arrival.SUCCEEDED)])
def test_a_cancel_is_answered_by_what_the_robot_really_did(rig, navigate, ending, outcome):
    server = driving(rig, navigate)
    rig.cancel()
    rig.wait_until(lambda: server.cancel_requested)
    assert rig.is_still_underway()
    server.end(ending)
    assert rig.arrival().outcome == outcome


def test_a_cancel_by_someone_else_is_not_success(rig, navigate):
    server = driving(rig, navigate)
    cancel_type = navigate.Impl.CancelGoalService
    other = rig.node.create_client(cancel_type, f"{ACTION}/_action/cancel_goal")
    rig.wait_until(other.service_is_ready)
    other.call_async(cancel_type.Request())
    rig.wait_until(lambda: server.cancel_requested)
    server.end("canceled")
    assert (rig.arrival().outcome, rig.arrival().detail) == (Arrival.CANCELLED, "someone else cancelled the goal")


def test_a_goal_that_was_cancelled_while_the_server_was_inactive_is_never_driven(rig, navigate):
    server = Nav2Server(rig.node, navigate, ACTION, active=False)
    start_adapter(rig, navigate)
    rig.start()
    rig.wait_until(lambda: server.rejections)
    rig.cancel()
    assert rig.arrival().outcome == Arrival.CANCELLED
    server.active = True
    rig.wait_for_heartbeats()
    assert server.goals == []


def test_a_quiet_drive_outlasts_the_time_out(rig, navigate):
    server = driving(rig, navigate, stack_timeout=1.5)
    rig.wait_for_heartbeats(4)
    server.end("succeed")
    assert (rig.arrival().outcome, len(server.goals)) == (Arrival.SUCCEEDED, 1)


def sent_to_a_frozen_server(rig, navigate, stack_timeout=LONGER_THAN_ANY_TEST):
    server = Nav2Server(rig.node, navigate, ACTION)
    server.freeze()
    start_adapter(rig, navigate, stack_timeout)
    rig.start()
    rig.wait_for_heartbeats()
    return server


@pytest.mark.parametrize("still_listed", [True, False], ids=["killed", "reset"])
def test_a_goal_sent_to_a_dead_server_is_driven_once_by_its_successor(rig, navigate, still_listed):
    dead = sent_to_a_frozen_server(rig, navigate)
    if not still_listed:
        dead.vanish()
    server = Nav2Server(rig.node, navigate, ACTION)
    rig.wait_until(lambda: server.handle)
    assert rig.is_still_underway()
    server.end("succeed")
    assert (rig.arrival().outcome, len(server.goals)) == (Arrival.SUCCEEDED, 1)


def test_a_goal_that_is_cancelled_at_a_dead_server_is_not_offered_to_its_successor(rig, navigate):
    sent_to_a_frozen_server(rig, navigate)
    rig.cancel()
    server = Nav2Server(rig.node, navigate, ACTION)
    assert (rig.arrival().outcome, server.goals) == (Arrival.CANCELLED, [])


def test_a_server_that_was_only_frozen_gets_the_goal_once(rig, navigate):
    server = sent_to_a_frozen_server(rig, navigate)
    server.freeze(False)
    rig.wait_until(lambda: server.handle)
    assert rig.is_still_underway()
    assert len(server.goals) == 1


def test_a_server_that_denies_the_goal_while_it_decides_gets_it_once(rig, navigate):
    server = Nav2Server(rig.node, navigate, ACTION)
    server.deciding = Future()
    start_adapter(rig, navigate, LONGER_THAN_ANY_TEST)
    rig.start()
    rig.wait_for_heartbeats(5)
    server.deciding.set_result(None)
    rig.wait_until(lambda: server.handle)
    rig.wait_for_heartbeats()
    server.end("succeed")
    assert (rig.arrival().outcome, len(server.goals)) == (Arrival.SUCCEEDED, 1)


def test_a_goal_that_is_accepted_after_its_drive_failed_is_cancelled(rig, navigate):
    server = sent_to_a_frozen_server(rig, navigate, stack_timeout=1.5)
    assert "has not answered" in rig.arrival().detail
    server.freeze(False)
    rig.wait_until(lambda: server.cancel_requested)
    rig.wait_for_heartbeats(1)
    assert len(server.goals) == 1


def test_a_respawn_in_mid_drive_fails_the_drive_at_once_and_does_not_start_it_again(rig, navigate):
    dead = driving(rig, navigate, stack_timeout=LONGER_THAN_ANY_TEST)
    rig.wait_for_heartbeats()
    dead.freeze()
    server = Nav2Server(rig.node, navigate, ACTION)
    assert (rig.arrival().outcome, server.goals) == (Arrival.FAILED, [])
    assert "no longer knows" in rig.arrival().detail


def test_a_server_that_stays_away_in_mid_drive_fails_it(rig, navigate):
    server = driving(rig, navigate, stack_timeout=1.5)
    rig.wait_for_heartbeats(1)
    server.vanish()
    assert "may still be driving" in rig.arrival().detail


def test_progress_comes_from_feedback_once_there_is_a_path(rig, navigate):
    server = driving(rig, navigate)
    news = [replace(DOCK, x=0.0), 0.0]
    rig.node.create_timer(0.02, lambda: server.feed_back(*news))
    rig.wait_for_heartbeats()
    assert rig.progress == []
    news[:] = replace(DOCK, x=1.0), 3.0
    rig.wait_for_share(0.25)


def test_when_asked_the_robot_is_unavailable_while_nav2_is_absent(rig, navigate):
    start_adapter(rig, navigate).report_availability()
    rig.wait_until(lambda: rig.conditions)
    assert not rig.conditions[-1].available
    assert ACTION in rig.conditions[-1].reason
    Nav2Server(rig.node, navigate, ACTION)
    rig.wait_until(lambda: rig.conditions[-1].available)


def test_the_executable_drives_nav2_and_cancels_its_goal_when_stopped(rig, navigate, interfaces):
    server = Nav2Server(rig.node, navigate, ACTION)
    arguments = ["-r", f"__ns:={rig.node.get_namespace()}", "-p", f"robot:={ROBOT}", "-p", "behavior_tree:=slow.xml"]
    command = [sys.executable, "-m", "pstn_dispatch.ros.adapter_node", "--ros-args", *arguments]
    path = os.pathsep.join(filter(None, [str(interfaces), os.environ.get("PYTHONPATH")]))
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}) as adapter:
        try:
            rig.start()
            rig.wait_until(lambda: server.handle)
            assert rig.is_still_underway()
        finally:
            adapter.terminate()
        rig.wait_until(lambda: server.cancel_requested)
    assert adapter.returncode == 0
    assert server.goals[0].behavior_tree == "slow.xml"
