"""What an order holds: its route, its actions and each version's spelling."""

import json
import math

import pytest
from support.vda5050_model import Bench, command

from pstn_dispatch.fleet.vda5050.dialect import DIALECTS
from pstn_dispatch.fleet.vda5050.routes import Approach, Layout, Point, Waypoint

POINTS = {"A": (0, 0), "B": (4, 0), "C": (8, 0), "D": (10, 0), "E": (10, 6), "F": (10, 3)}
LAYOUT = Layout(
    "aisles",
    {name: Waypoint(name, Point(*point)) for name, point in POINTS.items()},
    {"rack": Approach("D", ("B", "C"), {"E": ("F",)})},
    {("A", "B"): "first"},
)


def order_for(given, **settings):
    bench = Bench(**settings)
    bench.call("start", given)
    return bench.orders[0]


def test_a_goal_becomes_two_nodes_and_an_edge():
    order = order_for(command("pick", goal=(3, 4, 1.5 * math.pi)))
    (start, goal), (edge,) = order["nodes"], order["edges"]
    assert start["nodePosition"] == {"x": 0, "y": 0, "mapId": "hall", "allowedDeviationXY": 0.5}
    assert goal["nodePosition"] == {"x": 3, "y": 4, "mapId": "hall", "theta": pytest.approx(-math.pi / 2)}
    assert [part["sequenceId"] for part in (start, edge, goal)] == [0, 1, 2]
    assert (edge["startNodeId"], edge["endNodeId"]) == (start["nodeId"], goal["nodeId"])
    assert (start["actions"], goal["actions"][0]["blockingType"], order["version"]) == ([], "HARD", "2.1.0")


def test_actions_with_no_goal_are_done_where_the_vehicle_stands():
    order = order_for(command("drop", goal=None))
    ((action,),) = [node["actions"] for node in order["nodes"]]
    assert (action["actionType"], order["edges"]) == ("drop", [])


def test_version_2_0_gets_both_spellings():
    bench = Bench(dialect=DIALECTS["2.0"])
    bench.call("start", command())
    bench.call("cancel")
    order, cancel = bench.sent
    assert {"allowedDeviationXY", "allowedDeviationXy"} < set(order["nodes"][0]["nodePosition"])
    assert cancel["actions"] == cancel["instantActions"]
    assert cancel["actions"][0]["actionName"] == cancel["actions"][0]["actionType"] == "cancelOrder"


@pytest.mark.parametrize(
    ("position", "last_node", "route", "deviation"),
    [
        ((0.2, 0), "", "ABCD", 0.5),
        ((4, 0), "A", "BCD", 0.5),
        ((6, 0), "B", "BCD", 2.5),
        ((10, 6), "E", "EFD", 0.5),
        ((10, 3), "F", "FD", 0.5),
        ((10, 0), "D", "D", 0.5),
        ((9, 0), "D", "?D", 0.5),
        ((2, 2), "", "?BCD", 0.5),
        (None, "C", "CD", 0.5),
    ],
)
def test_a_vehicle_with_a_layout_keeps_to_its_nodes(position, last_node, route, deviation):
    bench = Bench(layout=LAYOUT)
    bench.report(agvPosition=position and dict(zip("xy", position, strict=True)), lastNodeId=last_node)
    bench.call("start", command())
    nodes = bench.orders[0]["nodes"]
    assert "".join(node["nodeId"] if node["nodeId"] in POINTS else "?" for node in nodes) == route
    assert nodes[0]["nodePosition"]["allowedDeviationXY"] == deviation


def test_a_layouts_edges_keep_their_ids_and_progress_follows_their_lengths():
    bench = Bench(layout=LAYOUT)
    bench.begin(command(), steps=3)
    assert [edge["edgeId"] for edge in bench.orders[0]["edges"]] == ["first", "B-C", "C-D"]
    assert bench.shares[-2:] == pytest.approx([0.4, 0.8])


@pytest.mark.parametrize(
    "payload",
    [
        {"actions": [{"actionType": "pick", "actionParameters": {"height": 0}}], "note": "ours"},
        [{"actionType": "pick", "actionId": "mine", "actionParameters": [{"key": "height", "value": 0}]}],
        {"actionType": "pick", "blockingType": "hard", "actionParameters": {"height": 0}},
    ],
)
def test_the_ways_to_write_an_action(payload):
    order = order_for(command()._replace(payload=json.dumps(payload)))
    parameters = [{"key": "height", "value": 0}]
    action = {"actionType": "pick", "blockingType": "HARD", "actionParameters": parameters}
    assert order["nodes"][-1]["actions"] == [{"actionId": order["orderId"] + ".a0", **action}]


def test_a_payload_without_actions_is_warned_of():
    bench = Bench()
    bench.call("start", command()._replace(payload="shelf 7"))
    assert (len(bench.orders), len(bench.warnings)) == (1, 1)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (command(goal=None), "no goal"),
        (command(goal=(math.nan, 0)), "not a finite pose"),
        (command(goal=(10, 0, 0, "odom")), "in the frame 'odom'"),
        (command(goal=(7, 7)), "no place within 0.1 m of the goal (7, 7)"),
        *(
            (command()._replace(payload=payload), words)
            for payload, words in {
                "{actions: [": "not valid JSON",
                '[{"actionType": "pick", "actionParameters": {"height": NaN}}]': "not valid JSON",
                '{"action": "pick"}': "the key 'action'",
                '{"actions": "pick"}': "not a list",
                '{"actions": ["pick"]}': "not a mapping",
                '[{"type": "pick"}]': "unknown key 'type'",
                "[{}]": "no 'actionType'",
                '[{"actionType": "pick", "blockingType": "firm"}]': "HARD, SOFT or NONE",
                '[{"actionType": "pick", "actionParameters": [3]}]': "cannot be read",
                '[{"actionType": "pick", "actionParameters": {"lhd": null}}]': "'lhd' of action 1",
            }.items()
        ),
    ],
)
def test_a_task_that_makes_no_order_fails_and_says_why(given, words):
    bench = Bench(layout=LAYOUT)
    bench.call("start", given)
    assert words in bench.endings[0].detail
    assert bench.sent == []
