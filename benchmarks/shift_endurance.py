"""A shift over DDS with 20% packet loss, whose dispatcher is killed again and again. It needs root, ip and nft.

    python benchmarks/shift_endurance.py [--orders 1000] [--kills 20]

The dispatcher is on one host, and the robots and the clients that submit orders are on another. Each host is a
network namespace that drops a fifth of the packets that come to it. One robot runs the code of the first release,
taken from git. The verdict comes from the robots' own diary: each task of each accepted order must be done once,
and after the tasks that it depends on.
"""

from __future__ import annotations

import argparse
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test"))

from support.network import Network  # noqa: E402

RELEASE = "5584dda"
ROBOTS = [f"amr_{number}" for number in range(1, 12)]
RELEASED_ROBOT = "released"
CLIENTS = 4
MOST_OPEN = 30
PATIENCE = 300.0  # seconds without a finished task
ORDER = """
name: relay
robots:
  giver:
    tasks:
      - {name: fetch, duration: {uniform: {min: 0.05, max: 0.3}}}
      - {name: put_down, uses: bench, duration: {uniform: {min: 0.05, max: 0.3}}}
  taker:
    tasks:
      - {name: take_away, duration: {uniform: {min: 0.05, max: 0.3}}}
constraints:
  - {from: put_down.end, to: take_away.start, min: 0}
"""
TASKS = ("fetch", "put_down", "take_away")
SITE = {"name": "endurance", "robots": [*ROBOTS, RELEASED_ROBOT], "stations": {"bench": {"capacity": 4}}}

# It uses only what both releases have. Its first line in the diary says whose code it runs.
ROBOT_HOST = """
import random, sys, time
from rclpy.node import Node
from pstn_dispatch.ros import robot_link
from pstn_dispatch.ros.process import run_node

diary, ends = open(sys.argv[1], "a", buffering=1), {}
print(robot_link.__file__, flush=True)

def make_node():
    node = Node(sys.argv[2])
    links = {name: robot_link.RobotLink(node, name, lambda c, name=name: start(name, c)) for name in sys.argv[2:]}

    def start(name, command):
        diary.write(f"{command.task} starts {name}\\n")
        ends[name] = time.monotonic() + random.uniform(0.05, 0.3)

    def finish():
        for name in [name for name, end in ends.items() if end <= time.monotonic()]:
            del ends[name]
            diary.write(f"{links[name].command.task} ends {name}\\n")
            links[name].finish(links[name].command)

    node.create_timer(0.05, finish)
    return node

run_node(make_node, [])
"""


def lines_of(path: Path) -> list[str]:
    return path.read_text().split("\n")[:-1] if path.exists() else []


def tasks_done(folder: Path) -> int:
    return sum(" ends " in line for line in lines_of(folder / "diary"))


def submit_orders(folder: Path, numbers: range) -> None:
    """One client. It notes an order once the dispatcher has accepted it, and never sends that one again."""
    from pstn_dispatch.ros.shift_client import connect

    with connect(patience=PATIENCE) as client, (folder / "accepted").open("a", buffering=1) as accepted:
        for number in numbers:
            while len(lines_of(folder / "accepted")) - tasks_done(folder) / len(TASKS) > MOST_OPEN:
                time.sleep(0.2)
            cast = random.Random(number).sample([*ROBOTS, RELEASED_ROBOT], 4)
            answer = client.submit(ORDER, name=f"o{number}", robots={"giver": cast[:2], "taker": cast[2:]})
            assert answer["success"], answer["message"]
            accepted.write(f"o{number}\n")


def endure(network: Network, folder: Path, orders: int, kills: int, seed: int) -> dict[str, Any]:
    (release := folder / "release").mkdir()
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
    (site := folder / "site.yaml").write_text(json.dumps(SITE))
    host = ("robots", "-c", ROBOT_HOST, str(folder / "diary"))
    network.python(*host, *ROBOTS, folder=folder, stdout=subprocess.DEVNULL)
    old = network.python(
        *host, RELEASED_ROBOT, folder=folder, variables={"PYTHONPATH": str(release)}, cwd=folder, stdout=subprocess.PIPE
    )
    assert old.stdout.readline().decode().startswith(str(release)), "the released robot runs other code"
    for first in range(CLIENTS):
        network.python("robots", __file__, "--orders", str(orders), "--client", str(first), str(folder), folder=folder)

    def start(*more: str) -> subprocess.Popen[bytes]:
        command = ["-m", "pstn_dispatch", "run", str(site), "--shift", "--json", f"--journal={folder}/shift.jsonl"]
        with (folder / "log").open("a") as log:
            return network.python("dispatcher", *command, *more, folder=folder, stdout=subprocess.PIPE, stderr=log)

    def wait_for(count: int) -> bool:
        done, since = tasks_done(folder), time.monotonic()
        while done < count and dispatcher.poll() is None and time.monotonic() - since < PATIENCE:
            time.sleep(0.02)
            if (now_done := tasks_done(folder)) > done:
                done, since = now_done, time.monotonic()
        return done >= count

    began, total, killed, dispatcher = time.monotonic(), orders * len(TASKS), 0, start()
    share, draws = total / (kills + 1), random.Random(seed)
    while killed < kills and wait_for(round(share * (killed + draws.uniform(0.75, 1.25)))):
        dispatcher.kill()
        dispatcher.wait()
        killed, dispatcher = killed + 1, start("--resume")
        print(f"kill {killed}, after {tasks_done(folder)} tasks and {time.monotonic() - began:.0f} s", file=sys.stderr)
    wait_for(total)
    seconds = round(time.monotonic() - began)
    time.sleep(10)  # for a task that would run again, and for the last arrivals to get through
    dispatcher.terminate()
    last_word = json.loads(dispatcher.communicate()[0] or "{}")
    counters = [network.run(host, "nft list chain ip faults loss") for host in network.made]
    return {
        "kills": killed,
        "seconds": seconds,
        "packets_dropped": sum(int(re.findall(r"packets (\d+)", counter)[0]) for counter in counters),
        "finished_by_the_dispatchers_count": last_word.get("on_time", 0) + last_word.get("late", 0),
    }


def judge(folder: Path) -> dict[str, int]:
    accepted, diary = lines_of(folder / "accepted"), [line.split() for line in lines_of(folder / "diary")]
    steps: dict[str, list[tuple[str, str]]] = {}
    for task, verb, _ in diary:
        steps.setdefault(task.split("/")[0], []).append((task.split("/")[1], verb))
    proper = [(task, verb) for task in TASKS for verb in ("starts", "ends")]
    starts = Counter(task for task, verb, _ in diary if verb == "starts")
    return {
        "accepted": len(accepted),
        "lost": sum(not set(proper) <= set(steps.get(order, ())) for order in accepted),
        "run_twice": sum(count > 1 for count in starts.values()),
        "out_of_order": sum(done != proper[: len(done)] for done in steps.values()),
        "tasks": len(starts),
        "tasks_of_the_released_robot": sum(entry[1:] == ["ends", RELEASED_ROBOT] for entry in diary),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--orders", type=int, default=1000)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0, help="for the moments of the kills")
    parser.add_argument("--client", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.client:
        submit_orders(Path(args.client[1]), range(int(args.client[0]), args.orders, CLIENTS))
        return 0
    network, folder = Network(), Path(tempfile.mkdtemp(prefix="shift_endurance_"))
    print(f"The journal, the log and the diary go to {folder}", file=sys.stderr)
    try:
        for host in ("dispatcher", "robots"):
            network.add_host(host)
        figures = endure(network, folder, args.orders, args.kills, args.seed) | judge(folder)
    finally:
        network.close()
    print(json.dumps(figures | {"load_average": round(os.getloadavg()[1], 1)}, indent=2))
    whole = figures["accepted"] == figures["finished_by_the_dispatchers_count"] == args.orders
    return 0 if whole and not (figures["lost"] or figures["run_twice"] or figures["out_of_order"]) else 1


if __name__ == "__main__":
    sys.exit(main())
