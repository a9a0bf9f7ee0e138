"""Action mode over real DDS, against a server that behaves as Nav2's does."""

import importlib
import os
import subprocess
import sys

import pytest
from rclpy.action import ActionClient
from support.adapter_rig import DOCK, PREFIX, ROBOT, Rig
from support.nav2_stand_in import Nav2Server, build_interfaces

from pstn_dispatch.msg import Arrival
from pstn_dispatch.ros.conversions import place_to_ros
from pstn_dispatch.ros.robot.action_mode import ActionNavigator
from pstn_dispatch.ros.robot.adapter import Adapter

ACTION = f"{PREFIX}/navigate_to_pose"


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
    Adapter(rig.node, ROBOT, navigator)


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


def test_an_abort_passes_on_its_error(rig, navigate):
    driving(rig, navigate).end("abort", error_code=208, error_msg="no valid path")
    assert (rig.arrival().outcome, rig.arrival().detail) == (
        Arrival.FAILED,
        "Nav2 aborted with error code 208: no valid path",
    )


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


def test_a_quiet_drive_goes_on_but_one_that_a_restarted_server_forgot_fails(rig, navigate):
    server = driving(rig, navigate, stack_timeout=1.5)
    rig.wait_for_heartbeats(4)
    assert rig.is_still_underway()
    server.crash()
    Nav2Server(rig.node, navigate, ACTION)
    assert rig.arrival().outcome == Arrival.FAILED
    assert "no longer knows" in rig.arrival().detail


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
