"""A simulation beside real robots of the same names, on the same host, domain and namespace."""

from rosgraph_msgs.msg import Clock
from support.program import Program
from support.ros_graph import LinkedRobot, SmallestRobot
from support.ros_plans import write_plan

from pstn_dispatch.msg import Arrival, DispatcherHeartbeat
from pstn_dispatch.srv import LoadPlan


def simulation(graph, plan, *flags):
    return Program(graph, "pstn_dispatch", "run", plan, "--sim", "--speed", 100, "--namespace", graph.namespace, *flags)


def test_real_robots_hear_nothing_and_the_operator_still_reaches_the_dispatcher(graph, tmp_path):
    real = [SmallestRobot(graph, "a"), LinkedRobot(graph, "b", seconds=0.1)]
    names = [(Clock, "/clock"), (Clock, "clock"), (Arrival, "c/arrival"), (DispatcherHeartbeat, "dispatcher/heartbeat")]
    leaked = [graph.listen(kind, topic) for kind, topic in names]
    watched = graph.listen(Arrival, "pstn_sim/c/arrival")
    plan = write_plan(tmp_path, {robot: [(f"{robot}_go", 50)] for robot in "abc"})
    with simulation(graph, plan, "--wait-for-start") as run:
        graph.wait_for_status(lambda status: "dispatcher/start" in status.detail)
        assert graph.call("start").success
        result = run.result()
    assert [robot.tasks for robot in real] == [[], []]
    assert leaked == [[], [], [], []]
    assert (result["success"], round(result["events"]["b_go.end"])) == (True, 50)
    assert watched[0].task == "c_go"


def test_a_plan_that_is_loaded_later_is_kept_from_the_real_robots_topics_too(graph, tmp_path):
    later = write_plan(tmp_path, {"stranger": [("go", 1)]}, name="later")
    with simulation(graph, write_plan(tmp_path, {"a": [("go", 1)]}), "--wait-for-start"):
        assert graph.call("load_plan", LoadPlan.Request(path=later), LoadPlan).success
        count = graph.node.count_publishers
        graph.wait_until(lambda: count("stranger/start_command") or count("pstn_sim/stranger/start_command"))
        assert count("stranger/start_command") == 0


def test_a_real_run_goes_on_undisturbed_and_the_shared_services_are_pointed_out(graph, tmp_path):
    real = SmallestRobot(graph, "a", answers=False)
    plan = write_plan(tmp_path, {"a": [("first", 100), ("second", 100)]})
    dispatcher = graph.dispatcher(plan=plan)
    graph.wait_until(lambda: real.tasks)
    with simulation(graph, plan) as run:
        assert run.result()["success"]
    assert "would reach both" in run.log
    assert real.tasks == ["first"]
    assert "second dispatcher" not in dispatcher.log


def test_with_network_the_fleets_own_topics_are_used(graph, tmp_path):
    arrivals = graph.listen(Arrival, "a/arrival")
    with simulation(graph, write_plan(tmp_path, {"a": [("go", 50)]}), "--network") as run:
        assert run.result()["success"]
    assert arrivals[0].task == "go"
