"""The installed launch files under the real `ros2 launch`, alone and included."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from rosgraph_msgs.msg import Clock
from support.console_rig import client_of
from support.ros_graph import LinkedRobot, SmallestRobot
from support.ros_plans import write_plan
from support.shift_rig import Command

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.msg import RobotState
from pstn_dispatch.pages.console.access import TOKEN_VARIABLE


def is_in_a_sourced_workspace():
    return (
        shutil.which("ros2") is not None
        and subprocess.run(["ros2", "pkg", "prefix", "pstn_dispatch"], capture_output=True, check=False).returncode == 0
    )


pytestmark = pytest.mark.skipif(
    not is_in_a_sourced_workspace(),
    reason="`ros2 launch` is not on PyPI: source a colcon workspace in which this package is built",
)

OURS = "$(find-pkg-share pstn_dispatch)/launch"
# Declares what Nav2's bringup does, shows what it got, and stays up.
NAV2 = """<launch>
  <arg name="namespace" default="nav2_own"/>
  <arg name="params_file" default="nav2_own.yaml"/>
  <arg name="use_sim_time" default="True"/>
  <executable output="screen" cmd="echo nav2 got $(var namespace) $(var params_file) $(var use_sim_time)
    $(env ROS_STATIC_PEERS none)"/>
  <executable name="nav2" cmd="sleep 600"/>
</launch>"""
PYTHON_PARENT = """
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import AnyLaunchDescriptionSource as Source

def generate_launch_description():
    ours = get_package_share_directory("pstn_dispatch") + "/launch"
    return LaunchDescription([
        IncludeLaunchDescription(Source(file.replace({ours!r}, ours)), launch_arguments=given.items())
        for file, given in {includes!r}
    ])
"""


class Launch:
    def __init__(self, graph, arguments, environment):
        self._graph, self._log = graph, graph.folder / "launch.txt"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                ["ros2", "launch", *map(str, arguments)],
                cwd=graph.folder,
                env=os.environ | {"ROS_LOG_DIR": str(graph.folder), "PYTHONUNBUFFERED": "1"} | environment,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    @property
    def log(self):
        return self._log.read_text()

    def wait(self):
        self._graph.wait_until(lambda: self.process.poll() is not None)
        return self.process.returncode

    def wait_for(self, text, count=1):
        self._graph.wait_until(lambda: self.log.count(text) >= count or self.process.poll() is not None)
        assert self.log.count(text) >= count, self.log

    def pids(self, name):
        started = [line for line in self.log.splitlines() if f"[{name}-" in line and "started with pid" in line]
        return [int(line.rpartition("[")[2].rstrip("]")) for line in started]


@pytest.fixture
def launch(graph):
    started = []

    def launch(*arguments, **environment):
        if not isinstance(arguments[0], Path):
            arguments = ["pstn_dispatch", arguments[0], f"namespace:={graph.namespace}", *arguments[1:]]
        started.append(Launch(graph, arguments, environment))
        return started[-1]

    yield launch
    for each in started:
        try:
            os.killpg(each.process.pid, signal.SIGTERM)
        except ProcessLookupError:
            continue
        each.wait()


@pytest.fixture
def nav2(tmp_path):
    (tmp_path / "nav2_own.yaml").write_text("amcl:\n  ros__parameters: {alpha1: 0.2}\n")
    (path := tmp_path / "nav2.launch.xml").write_text(NAV2)
    return str(path)


def parent(folder, includes, language="xml"):
    """A user's launch file. Each include is a file and its arguments."""
    path = folder / f"parent.launch.{language}"
    if language == "py":
        path.write_text(PYTHON_PARENT.format(ours=OURS, includes=includes))
        return path
    lines = []
    for file, given in includes:
        arguments = "".join(f'<arg name="{name}" value="{value}"/>' for name, value in given.items())
        lines.append(f'<include file="{file}">{arguments}</include>')
    path.write_text(f"<launch>{''.join(lines)}</launch>")
    return path


def parameters_of(graph, node, *names):
    client = graph.node.create_client(GetParameters, f"{node}/get_parameters")
    values = []
    while len(values) < len(names) or None in values:  # the service is up before the parameters are declared
        graph.wait_until(client.service_is_ready)
        answer = client.call_async(GetParameters.Request(names=names))
        graph.wait_until(answer.done)
        values = [parameter_value_to_python(value) for value in answer.result().values]
    return values


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_the_simulation_takes_its_arguments_reaches_no_real_robot_and_ends_with_the_plan(launch, graph, tmp_path):
    real, clock = SmallestRobot(graph, "robot_a"), graph.listen(Clock, "/clock")
    own = f"{graph.namespace}/dispatcher:\n  ros__parameters: {{policy: srea, seed: 3}}\n"
    (tmp_path / "own.yaml").write_text(own)
    ran = launch(
        "sim.launch.py", "plan:=pick_station", "params_file:=own.yaml", "seed:=7", "speed:=1e3", "journal:=010"
    )
    assert ran.wait() == 0, ran.log
    assert (real.tasks, clock, graph.statuses[-1].plan) == ([], [], "pick_station")
    journal = read_journal(tmp_path / "010")
    assert (journal.header.policy, journal.header.seed) == ("srea", 7)
    assert {attempt.task for attempt in journal.attempts if attempt.end} == {"a_deliver", "b_deliver"}


@pytest.mark.parametrize("example", ["pick_station", "warehouse"])
def test_an_example_succeeds_as_it_comes(example, launch):
    ran = launch("sim.launch.py", f"plan:={example}", "speed:=1000")
    assert (ran.wait(), "the run has succeeded" in ran.log) == (0, True), ran.log


def test_a_failed_plan_is_not_a_death(launch):
    ran = launch("sim.launch.py", "plan:=pick_station", "duration_scale:=3", "speed:=1000")
    assert (ran.wait(), "the run has failed" in ran.log, "has died" in ran.log) == (0, True, False), ran.log


@pytest.mark.parametrize("file", ["sim.launch.py", "dispatcher.launch.py"])
def test_a_shift_and_its_console_start_together_and_end_with_an_abort(file, launch, graph, monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    simulated, real = file == "sim.launch.py", LinkedRobot(graph, "carrier_1", seconds=0.1)
    own = ["speed:=100"] if simulated else ["plan:=site", "exit_when_done:=true"]
    ran = launch(file, "shift:=true", "learn:=true", "give_up_after:=60", "console:=true", "port:=0", *own)
    console = client_of(graph, lambda: ran.log)
    order = Path(__file__).parents[2] / "config" / "restock_order.yaml"
    assert Command(graph, "submit", order, "--name", "o1", "--robot", "carrier=carrier_1", "--wait").status == 0
    assert len(real.tasks) == (0 if simulated else 4)
    graph.wait_until(lambda: console.get("/api/status").json.get("on_time") == 1, pause=0.2)
    assert console.post("/api/control", {"action": "abort"}).status == 200
    assert (ran.wait(), "has died" in ran.log) == (0, False), ran.log
    assert not is_alive(ran.pids("console")[0])


def test_the_dispatcher_goes_on_when_its_console_cannot_start(launch, graph):
    ran = launch("dispatcher.launch.py", "shift:=true", "console:=true", "token_file:=missing")
    ran.wait_for("has died")
    assert Command(graph, "status", "--json").json["takes_orders"]
    assert ran.process.poll() is None


def test_a_crash_is_an_error(launch, tmp_path):
    (tmp_path / "numba.py").write_text("1 / 0")
    prefix = f"launch-prefix:=env PYTHONPATH={tmp_path}:{os.environ.get('PYTHONPATH', '')}"
    ran = launch("dispatcher.launch.py", prefix)
    assert (ran.wait(), "ZeroDivisionError" in ran.log) == (1, True), ran.log


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sim.launch.py", "speed:=fast"], "Give a number"),
        (["dispatcher.launch.py", "plan:=missing.yaml"], "missing.yaml"),
        (["dispatcher.launch.py", "params_file:=missing.yaml"], "is not a file"),
        (["adapter.launch.py", "robot:=no", "mode:=walk"], "Give one of action, topic"),
        (["adapter.launch.py", "robott:=a"], "Did you mean robot?"),
    ],
)
def test_bad_input_ends_the_launch_with_an_error(launch, arguments, message):
    ran = launch(*arguments)
    assert ran.wait() != 0
    assert message in ran.log
    assert "Traceback" not in ran.log


@pytest.mark.parametrize(("robot", "name"), [("010", "robot_010"), ("1e3", "robot_1e3"), ("Süd: #1", "Sud_1")])
def test_every_parameter_is_an_argument_and_text_stays_text(robot, name, launch, graph):
    launch("adapter.launch.py", f"robot:={robot}", "mode:=topic", "xy_tolerance:=0.6", "same_frames:=map,odom")
    values = parameters_of(graph, f"{name}_adapter", "robot", "xy_tolerance", "same_frames")
    assert values == [robot, 0.6, "map,odom"]


@pytest.mark.parametrize("language", ["py", "xml"])
@pytest.mark.parametrize("order", [1, -1], ids=["forwards", "backwards"])
def test_no_argument_crosses_between_includes(language, order, launch, nav2, graph, tmp_path):
    fleet = {"namespace": graph.namespace}
    first = {"robot": "a", "mode": "topic", "pose_topic": "/a/own", "xy_tolerance": "0.6", "use_sim_time": "false"}
    includes = [
        (f"{OURS}/adapter.launch.py", {**fleet, **first}),
        (f"{OURS}/adapter.launch.py", {**fleet, "robot": "b", "mode": "topic"}),
        (f"{OURS}/dispatcher.launch.py", {}),
        (nav2, {}),
    ]
    ran = launch(parent(tmp_path, includes[::order], language))
    ran.wait_for("nav2 got nav2_own nav2_own.yaml True")
    names = ("pose_topic", "xy_tolerance", "use_sim_time")
    assert parameters_of(graph, "a_adapter", *names) == ["/a/own", 0.6, False]
    pose_topic, *others = parameters_of(graph, "b_adapter", *names)
    assert (pose_topic != "/a/own", others[0] != 0.6, others[1]) == (True, True, False)
    assert parameters_of(graph, "/dispatcher", "use_sim_time") == [False]
    assert "has nothing for" not in ran.log


def test_an_included_node_ends_alone_and_an_adapter_can_respawn(launch, nav2, graph, tmp_path):
    common = {"namespace": graph.namespace, "mode": "topic"}
    includes = [
        (f"{OURS}/adapter.launch.py", {**common, "robot": "mortal"}),
        (f"{OURS}/adapter.launch.py", {**common, "robot": "phoenix", "respawn": "true"}),
        (f"{OURS}/adapter.launch.py", {**common, "robot": "refused", "respawn": "true", "mode": "walk"}),
        (f"{OURS}/sim.launch.py", {"namespace": graph.namespace, "plan": "pick_station", "speed": "1000"}),
        (nav2, {}),
    ]
    ran = launch(parent(tmp_path, includes), ROS_STATIC_PEERS="127.0.0.1")
    ran.wait_for("True 127.0.0.1")  # the simulation has left the other processes' discovery alone
    ran.wait_for("driving mortal")
    ran.wait_for("driving phoenix")
    for pid in ran.pids("adapter")[:2]:
        os.kill(pid, signal.SIGKILL)
    ran.wait_for("driving phoenix", 2)
    ran.wait_for("has finished cleanly", 3)  # echo, the dispatcher and its robots
    assert (ran.log.count("driving mortal"), ran.log.count("Give one of")) == (1, 1)
    assert is_alive(ran.pids("nav2")[0])


def test_the_example_puts_the_adapter_beside_nav2_in_the_robots_namespace(launch, nav2, graph):
    heard = graph.listen(RobotState, "robot_a/robot_state")
    own = [f"namespace:={graph.namespace}/robot_a", "robot:=robot_a", "mode:=topic", "pose_topic:=amcl_pose"]
    ran = launch("nav2_robot.launch.py", f"nav2_launch:={nav2}", "params_file:=nav2_own.yaml", *own)
    ran.wait_for(f"nav2 got {graph.namespace}/robot_a nav2_own.yaml false")
    graph.wait_until(lambda: heard)
    graph.wait_until(lambda: graph.node.count_subscribers("robot_a/amcl_pose"))


def test_an_adapter_is_found_under_a_pushed_namespace_that_is_the_robots(launch, graph, tmp_path):
    heard = graph.listen(RobotState, "robot_a/robot_state")
    (path := tmp_path / "pushed.launch.xml").write_text(
        f'<launch><group><push-ros-namespace namespace="{graph.namespace}/robot_a"/>'
        f'<include file="{OURS}/adapter.launch.py"/></group></launch>'
    )
    launch(path, "robot:=robot_a", "mode:=topic")
    assert graph.wait_until(lambda: heard)


@pytest.mark.parametrize("file", ["ours", "the user's"])
def test_sigterm_to_the_launch_alone_stops_the_robot(file, launch, graph, tmp_path):
    goals, poses = graph.listen(PoseStamped, "a/goal_pose"), graph.node.create_publisher(Odometry, "a/odom", 1)
    here = Odometry()
    here.header.frame_id = "map"
    graph.node.create_timer(0.1, lambda: poses.publish(here))
    given = {"robot": "a", "mode": "topic", "pose_topic": "a/odom"}
    if file == "ours":
        ran = launch("adapter.launch.py", *(f"{name}:={value}" for name, value in given.items()))
    else:
        parameters = "".join(f'<param name="{name}" value="{value}"/>' for name, value in given.items())
        node = f'<node pkg="pstn_dispatch" exec="adapter" namespace="{graph.namespace}">{parameters}</node>'
        (path := tmp_path / "own.launch.xml").write_text(f"<launch>{node}</launch>")
        ran = launch(path)
    graph.dispatcher(plan=write_plan(tmp_path, {"a": [("go", 100, {"goal": "far"})]}, places={"far": {"x": 9, "y": 0}}))
    graph.wait_until(lambda: goals)
    ran.process.terminate()
    graph.wait_until(lambda: not is_alive(ran.pids("adapter")[0]))
    graph.wait_until(lambda: goals[-1].pose.position.x == 0)
    assert goals[0].pose.position.x == 9
