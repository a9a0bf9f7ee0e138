"""A console whose dispatcher is the test, statuses for it to show, and a plain HTTP client."""

import http.client
import json
import re
from concurrent.futures import Future
from typing import NamedTuple
from urllib.parse import urlsplit

from pstn_dispatch.pages.console.access import Token
from pstn_dispatch.pages.console.desk import Answer, Desk
from pstn_dispatch.pages.console.server import ConsoleServer

TOKEN = "a-token-for-the-tests"
NOW = 1000.0
HOSTILE = "<img src=x onerror=alert(1)>\"'&"


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Client:
    """A header that is given as None is left out."""

    def __init__(self, url, token=TOKEN):
        self.url, self.token = url, token
        self.address = ("127.0.0.1", urlsplit(url).port)

    def call(self, method, path, body=None, **headers):
        headers = {"Authorization": f"Bearer {self.token}"} | headers
        connection = http.client.HTTPConnection(*self.address, timeout=120)
        try:
            content = json.dumps(body) if isinstance(body, dict) else body
            connection.request(method, path, content, {k: v for k, v in headers.items() if v is not None})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read().decode())
        finally:
            connection.close()

    def get(self, path, **headers):
        return self.call("GET", path, **headers)

    def post(self, path, body, **headers):
        return self.call("POST", path, body, **headers)


def client_of(graph, read_output):
    """For a console in another process, once it has printed its address with a token."""
    found = graph.wait_until(lambda: re.search(r"(http://\S+/)\?token=(\S+)\n", read_output()))
    return Client(*found.groups())


class Rig(Client):
    """`answer` is an Answer, an exception or None for silence. The console's clock stands until `time` is set."""

    def __init__(self, answer_time=120, **options):
        self.requests, self.answer, self.time = [], Answer(True, "done"), 0.0
        self.server = ConsoleServer(Desk(self, lambda: self.time, answer_time), Token(TOKEN), **options)
        super().__init__(self.server.url)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.server.close()

    def submit(self, request):
        self.requests.append(request)
        future = Future()
        if isinstance(self.answer, Exception):
            future.set_exception(self.answer)
        elif self.answer is not None:
            future.set_result(self.answer)
        return future

    control = submit

    def publish(self, **fields):
        self.server.hear(status(**fields))


def status(**fields):
    run = {"run_id": "run1", "site": "hall_2", "policy": "drea", "state": "running", "detail": "", "time": NOW}
    counts = {"on_time": 0, "late": 0, "failed": 0, "cancelled": 0}
    lists = {key: [] for key in ("orders", "finished", "failed_tasks", "robots", "tasks", "stations", "routes")}
    return run | {"takes_orders": True} | counts | lists | fields


def order(name, state="underway", robot="amr_1", **fields):
    about = {"name": name, "plan": "carry", "state": state, "detail": "", "priority": 0, "roles": {"carrier": [robot]}}
    times = {"submitted": NOW - 30, "due": NOW + 90, "finish": NOW + 60, "chance": 0.9, "chance_at": NOW}
    return about | times | {"missed": []} | fields


def robot(name, task="", **fields):
    about = {"name": name, "contact": "alive", "unavailable": "", "withdrawn": False, "orders": int(bool(task))}
    return about | {"task": task, "waits_for": "", "waits_until": None, "progress": None, "still_since": None} | fields


def task(name, robot, state="underway", start=NOW - 20, end=NOW + 20):
    window = {"earliest_start": start, "latest_start": None, "progress": 0.5, "detail": ""}
    return {"name": name, "robot": robot, "state": state, "attempt": 1, "start": start, "end": end} | window


def failed_task(name, robot, **fields):
    about = {"name": name, "robot": robot, "cause": "no valid path", "since": NOW - 10}
    return about | {"gives_up_at": None, "may_be_moving": False} | fields


def station(name, inside=(), stranded=(), queue=()):
    return {"name": name, "capacity": 1, "inside": list(inside), "stranded": list(stranded), "queue": list(queue)}


def troubled_shift(size=4):
    """The fields of a status in which the first four robots have failed, gone silent, stopped, and wait."""
    names = [f"amr_{number}" for number in range(1, size + 1)]
    robots = [
        robot("amr_1", "o1/carry", waits_for="a person"),
        robot("amr_2", "o2/carry", contact="silent"),
        robot("amr_3", "o3/carry", progress=0.4, still_since=NOW - 75),
        robot("amr_4", "o4/carry", waits_for="the station lift, which holds amr_1", waits_until=NOW + 25),
        *(robot(name, f"o{number}/carry", progress=0.5) for number, name in enumerate(names[4:], 5)),
    ]
    tasks, orders = [], []
    for number, name in enumerate(names, 1):
        start = NOW + 25 if number == 4 else NOW - 10 - 7 * number % 30
        state = {1: "failed", 4: "pending"}.get(number, "underway")
        tasks += [
            task(f"o{number}/fetch", name, "succeeded", start - 85, start - 40),
            task(f"o{number}/carry", name, state, start, start + 55),
            task(f"o{number}/unload", name, "pending", start + 60, start + 90),
        ]
        orders.append(order(f"o{number}", robot=name))
    orders[0] |= {"state": "held_up", "detail": "o1/carry has failed", "chance": None}
    orders[3] |= {"chance": 0.12, "finish": NOW + 130}
    return {
        "on_time": 45,
        "late": 4,
        "failed": 1,
        "cancelled": 7,
        "orders": orders,
        "finished": [order("o0", "on_time", finish=NOW - 40)],
        "failed_tasks": [failed_task("o1/carry", "amr_1")],
        "robots": robots,
        "tasks": tasks,
        "stations": [station("lift", ["amr_1"], ["amr_1"], ["amr_4"]), station("pack")],
        "routes": [{"name": "aisle", "planned": 30.0, "observed": 42.0, "samples": 25}],
    }
