"""The bridge's launch file under the real `ros2 launch`."""

import os
import signal

from support.vda5050_rig import Hall
from test_launch_files import launch, pytestmark  # noqa: F401


def test_the_bridge_is_launched_and_respawned(launch, tmp_path):  # noqa: F811
    with Hall(tmp_path) as hall:
        hall.vehicle("T-001")
        ran = launch("vda5050.launch.py", f"config:={hall.config.name}", "state_dir:=state", "respawn:=true")
        ran.wait_for("'tugger' is available")
        os.kill(ran.pids("vda5050_bridge")[0], signal.SIGKILL)
        ran.wait_for("'tugger' is available", 2)


def test_a_missing_file_ends_the_launch_with_an_error(launch):  # noqa: F811
    ran = launch("vda5050.launch.py", "config:=missing.yaml")
    assert ran.wait() != 0
    assert "missing.yaml: cannot be read" in ran.log
