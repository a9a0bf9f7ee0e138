"""The dispatcher and three robots on four hosts, which are network namespaces, with loss and a partition."""

import shutil
import subprocess
import time

import pytest
from support.network import Network
from support.ros_plans import after, records_in, write_plan

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.journal.records import Ended, RobotNews, Started

ROBOTS = ("a", "b", "c")
PARTITION = 10.0
PATIENCE = 240

# A robot that writes down what it really does. Its long task ends when the test says so.
ROBOT = """
import os, sys, time
from rclpy.node import Node
from pstn_dispatch.ros.process import run_node
from pstn_dispatch.ros.robot_link import RobotLink

name, folder = sys.argv[1:]

def note(command, verb):
    with open(f"{folder}/diary", "a") as diary:
        print(command.task, verb, time.time(), file=diary)

def make_node():
    node = Node(name)
    link = RobotLink(node, name, lambda command: note(command, "starts"))

    def work():
        if link.command and (link.command.task != "a_long" or os.path.exists(f"{folder}/cut")):
            note(link.command, "ends")
            link.finish(link.command)

    node.create_timer(0.3, work)
    return node

run_node(make_node, [])
"""


@pytest.fixture
def network(ros_domain):
    if missing := [tool for tool in ("ip", "nft") if not shutil.which(tool)]:
        pytest.skip(f"network namespaces need {' and '.join(missing)}, from iproute2 and nftables")
    network = Network()
    try:
        try:
            for host in ("dispatcher", *ROBOTS):
                network.add_host(host)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces here, which needs root: {error.stderr}")
        yield network
    finally:
        network.close()


def wait_until(condition):
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < give_up, "still waiting"
        time.sleep(0.05)


def test_a_plan_finishes_through_loss_and_a_partition(network, tmp_path):
    order = ["a_first", "b_first", "c_first", "a_long", "b_last", "c_last"]
    robots = {robot: [(task, 1) for task in order if task[0] == robot] for robot in ROBOTS}
    plan = write_plan(tmp_path, robots, map(after, order, order[1:]))
    journal, diary = tmp_path / "run.jsonl", tmp_path / "diary"
    for robot in ROBOTS:
        network.python(robot, "-c", ROBOT, robot, str(tmp_path), folder=tmp_path)
    command = ("-m", "pstn_dispatch", "run", plan, "--journal", str(journal))
    dispatcher = network.python("dispatcher", *command, folder=tmp_path)

    wait_until(lambda: diary.exists() and "a_long starts" in diary.read_text())
    for host in network.made:
        network.run(host, "nft add rule ip faults cut iifname eth0 drop")
    (tmp_path / "cut").touch()
    time.sleep(PARTITION)  # the fault itself, not a wait for something
    assert "a_long" not in [record.task for record in records_in(journal, Ended)]
    for host in network.made:
        network.run(host, "nft flush chain ip faults cut")
    assert dispatcher.wait(PATIENCE) == 0

    entries = [line.split() for line in diary.read_text().splitlines()]
    assert [entry[:2] for entry in entries] == [[task, verb] for task in order for verb in ("starts", "ends")]
    assert all("packets 0 " not in network.run(host, "nft list chain ip faults loss") for host in network.made)
    written = read_journal(journal)
    news = {(record.robot, record.news) for record in written.of(RobotNews)}
    assert news == {(robot, word) for robot in ROBOTS for word in ("silent", "back")}
    # The arrival counts when it happened, at the start of the partition, and not when it got through.
    heard = next(record.time for record in written.of(Started) if record.task == "b_last")
    really_ended = float(entries[7][2]) - written.records[0].ros_time / 1e9
    assert abs(written.times["a_long.end"] - really_ended) < 0.1 * (heard - really_ended)
