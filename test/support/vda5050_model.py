"""A vehicle that follows the standard's rules for orders and cancels, one step at a time, with no network."""

import json
from dataclasses import replace

from pstn_dispatch.fleet.protocol.messages import Key
from pstn_dispatch.fleet.vda5050.dialect import DIALECTS
from pstn_dispatch.fleet.vda5050.settings import VehicleSettings
from pstn_dispatch.fleet.vda5050.task import Command, Goal
from pstn_dispatch.fleet.vda5050.vehicle import Vehicle

SETTINGS = VehicleSettings("agv", "acme", "7", DIALECTS["2.1"], "hall", "uagv/v2")


def command(*actions, task="o17/fetch", attempt=1, goal=(10, 0)):
    payload = json.dumps({"actions": [{"actionType": kind} for kind in actions]}) if actions else ""
    return Command(Key("run", task, attempt), goal and Goal(*goal), payload)


def error(kind, level="WARNING", description="", **references):
    listed = [{"referenceKey": key, "referenceValue": value} for key, value in references.items()]
    return {"errorType": kind, "errorLevel": level, "errorDescription": description, "errorReferences": listed}


class ModelVehicle:
    """`orders` and `refused` list orders by their ids, and `done` the actions that it has finished."""

    def __init__(self):
        self.orders, self.done, self.refused = [], [], []
        self.state = {"agvPosition": {"x": 0, "y": 0, "theta": 0, "mapId": "hall", "positionInitialized": True}}
        self.reboot()

    @property
    def busy(self):
        return bool(self.state["nodeStates"] or self._open_actions())

    def reboot(self):
        self.state |= {"headerId": 0, "orderId": "", "lastNodeId": "", "lastNodeSequenceId": 0, "driving": False}
        self.state |= {"nodeStates": [], "edgeStates": [], "actionStates": [], "errors": []}
        self.state |= {"operatingMode": "AUTOMATIC", "safetyState": {"eStop": "NONE", "fieldViolation": False}}

    def report(self):
        self.state["headerId"] += 1
        return json.dumps(self.state).encode()

    def receive(self, message):
        if "orderId" in message:
            self._take_order(message)
        elif (action := message["actions"][0])["actionType"] == "cancelOrder":
            was_busy = self.busy
            self.drop_order()
            self.state["actionStates"].append({**action, "actionStatus": "FINISHED" if was_busy else "FAILED"})

    def drop_order(self):
        self.state["nodeStates"] = []
        for action in self._open_actions():
            action["actionStatus"] = "FAILED"

    def step(self):
        if self.state["nodeStates"]:
            node = self.state["nodeStates"].pop(0)
            self.state |= {"lastNodeId": node["nodeId"], "lastNodeSequenceId": node["sequenceId"]}
            if "nodePosition" in node:
                self.state["agvPosition"] |= node["nodePosition"]
        elif actions := self._open_actions():
            actions[0]["actionStatus"] = "FINISHED"
            self.done.append(actions[0]["actionType"])

    def _open_actions(self):
        return [action for action in self.state["actionStates"] if action["actionStatus"] == "WAITING"]

    def _take_order(self, order):
        if order["orderId"] == self.state["orderId"]:
            return
        if self.busy:
            self.refused.append(order["orderId"])
            self.state["errors"].append(error("orderError", orderId=order["orderId"]))
            return
        self.orders.append(order["orderId"])
        actions = [{**action, "actionStatus": "WAITING"} for action in order["nodes"][-1]["actions"]]
        self.state |= {"orderId": order["orderId"], "nodeStates": list(order["nodes"]), "actionStates": actions}


class Bench:
    """The bridge's state machine and a model vehicle. Nothing passes between them until the test says so."""

    def __init__(self, **settings):
        self.model, self.now, self._settings = ModelVehicle(), 0.0, replace(SETTINGS, **settings)
        self.sent, self.on_the_way, self.endings, self.shares, self.warnings = [], [], [], [], []
        self.restart_bridge()
        self.report()
        self.sent, self.on_the_way = [], []

    @property
    def orders(self):
        return [message for message in self.sent if "orderId" in message]

    @property
    def cancels(self):
        return [message for message in self.sent if "cancelOrder" in str(message.get("actions"))]

    def restart_bridge(self):
        self.vehicle = Vehicle(self._settings)
        self.call("on_broker", True)

    def call(self, method, *arguments, **options):
        getattr(self.vehicle, method)(*arguments, self.now, **options)
        output = self.vehicle.take()
        messages = [json.loads(message.payload) for message in output.messages]
        self.sent += messages
        self.on_the_way += messages
        self.warnings += output.warnings
        self.endings += [output.ending] if output.ending else []
        self.shares += [] if output.progress is None else [output.progress]

    def report(self, **changes):
        self.model.state |= changes
        self.call("hear", "state", self.model.report())

    def connection(self, word):
        self.call("hear", "connection", json.dumps({"connectionState": word}).encode())

    def deliver(self):
        while self.on_the_way:
            self.model.receive(self.on_the_way.pop(0))

    def exchange(self):
        self.deliver()
        self.report()

    def wait(self, seconds):
        for _ in range(round(seconds * 2)):
            self.now += 0.5
            self.call("tick")

    def drive(self, steps=10):
        for _ in range(steps):
            self.model.step()
            self.report()

    def begin(self, given, steps=1):
        self.call("start", given)
        self.exchange()
        self.drive(steps)
