"""The installed launch files under the real `ros2 launch`."""

import os
import shutil
import subprocess

import pytest

from pstn_dispatch.fleet.journal.reading import read_journal


def is_in_a_sourced_workspace():
    return (
        shutil.which("ros2") is not None
        and subprocess.run(["ros2", "pkg", "prefix", "pstn_dispatch"], capture_output=True, check=False).returncode == 0
    )


pytestmark = pytest.mark.skipif(
    not is_in_a_sourced_workspace(),
    reason="`ros2 launch` is not on PyPI: source a colcon workspace in which this package is built",
)


@pytest.fixture
def launch(namespace, tmp_path):
    def run(*arguments):
        command = ["ros2", "launch", "pstn_dispatch", *arguments, f"namespace:={namespace}"]
        environment = os.environ | {"ROS_LOG_DIR": str(tmp_path)}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=240, check=False
        )

    return run


def test_the_simulation_takes_its_arguments_and_ends_with_the_plan(launch, tmp_path):
    ran = launch("sim.launch.py", "plan:=pick_station", "policy:=srea", "seed:=7", "speed:=1000", "journal:=010")
    assert ran.returncode == 0, ran.stdout
    journal = read_journal(tmp_path / "010")
    assert (journal.header.policy, journal.header.seed) == ("srea", 7)
    assert {attempt.task for attempt in journal.attempts if attempt.end} == {"a_deliver", "b_deliver"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sim.launch.py", "speed:=fast"], "Give a number"),
        (["dispatcher.launch.py", "plan:=missing.yaml"], "missing.yaml"),
        (["adapter.launch.py", "robot:=no", "mode:=walk"], "Give one of action, topic"),
    ],
)
def test_bad_input_ends_the_launch_with_an_error(launch, arguments, message):
    ran = launch(*arguments)
    assert ran.returncode != 0
    assert message in ran.stdout + ran.stderr
    assert "Traceback" not in ran.stdout + ran.stderr
