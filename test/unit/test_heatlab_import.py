"""HEATlab networks become plans that allow the same schedules."""

import json
import math
import random

import numpy as np
import pytest

from pstn_dispatch.plan.durations import Between, Fixed, Normal, Uniform
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml
from pstn_dispatch.plan.model import Constraint


def node(number, low=-math.inf, high=math.inf, owner=0):
    return {"node_id": number, "owner_id": owner, "location": None, "min_domain": low, "max_domain": high}


def edge(first, second, low=0, high="inf", name=None, **more):
    bounds = {"first_node": first, "second_node": second, "min_duration": low, "max_duration": high, **more}
    return {**bounds, "distribution": {"type": "Empirical", "name": name}} if name else bounds


def network(nodes, edges):
    return parse_plan(json.dumps({"nodes": nodes, "constraints": edges}, indent=1), "net.json")


def test_bounds_are_milliseconds_and_distributions_seconds():
    edges = [
        edge(1, 2, -500, 9000, "N_4_3."),
        edge(2, 3, name="U_1_2"),
        edge(3, 4, name="N_2_0"),
        edge(1, 3, "-inf", 50),
    ]
    plan = network([node(1, 0, 10_000), node(2), node(3), node(4)], edges)
    assert (plan.name, plan.origin, plan.free_events) == ("net", "0", ("1",))
    assert [(task.start, task.end, task.duration, task.robot) for task in plan.tasks] == [
        ("1", "2", Normal(4, 3), "agent_0"),
        ("2", "3", Uniform(1, 2), "agent_0"),
        ("3", "4", Fixed(2), "agent_0"),
    ]
    assert plan.constraints == (
        Constraint("domain of 1", "0", "1", 0, 10),
        Constraint("1 to 2", "1", "2", -0.5, 9),
        Constraint("1 to 3", "1", "3", -math.inf, 0.05),
    )


def test_bounds_that_round_to_a_uniform_duration_require_nothing():
    assert (
        network([node(1), node(2)], [edge(1, 2, 100.00000000000003, 299.99999999999994, "U_0.1_0.3")]).constraints == ()
    )


def test_an_stnu_is_not_scaled_and_its_negative_bounds_are_cut():
    edges = [edge(1, 2, -1, 5, type="stcu"), edge(3, 4, -2, 7, type="stcu"), edge(2, 3, 1, 20, type="stc")]
    with pytest.warns(UserWarning, match="cut to 0") as warned:
        plan = network([{"node_id": number} for number in range(1, 5)], edges)
    assert len(warned) == 1
    assert [task.duration for task in plan.tasks] == [Between(0, 5), Between(0, 7)]
    assert plan.constraints == (Constraint("2 to 3", "2", "3", 1, 20),)
    assert list(plan.robots) == ["robot_1"]


@pytest.mark.parametrize("link", [edge(1, 0, 1000, 2000), edge(1, 0, name="N_1_1")])
def test_node_zero_is_an_ordinary_event_when_it_cannot_come_first(link):
    plan = network([node(1, high=5000)], [link])
    assert plan.origin == "origin"
    assert set(plan.events) == {"origin", "0", "1"}
    assert plan.constraints[0] == Constraint("domain of 1", "0", "1", -math.inf, 5)


@pytest.mark.parametrize(
    ("nodes", "edges", "words"),
    [
        ([node(1), node(1)], [], "repeated"),
        ([node(1, 5, 4)], [], "above its max"),
        ([node(1, math.nan)], [], "finite number"),
        ([node(1)], [edge(1, 9)], "no node 9"),
        ([node(1)], [edge(0, 1, name="G_1_2")], "N_<mean>_<sd>"),
        ([node(1)], [edge(0, 1, name="N_1_-2")], "nothing negative"),
        ([node(1)], [edge(0, 1, name="N_nan_2")], "cannot be read"),
        ([node(1)], [edge(0, 1, distribuiton={"name": "N_1_2"})], "'distribution'"),
        ([node(1)], [edge(0, 1, type="stcu")], "finite"),
        ([node(1)], [edge(0, 1, type="stc"), edge(1, 0)], "no 'type'"),
        ([node(1)], [edge(0, 1, type="stcx")], "'stcu'"),
        ([node(1), node(2)], [edge(0, 2, name="N_1_1"), edge(1, 2, name="N_1_1")], "already ends"),
        ([node(1), node(2)], [edge(1, 2, name="N_1_1"), edge(2, 1, name="N_1_1")], "circle"),
    ],
)
def test_mistakes(nodes, edges, words):
    with pytest.raises(InputError, match=r"^net.json:\d+: ") as refusal:
        network(nodes, edges)
    (problem,) = refusal.value.problems
    assert words in str(problem)


def distances(events, spans):
    """Floyd-Warshall, or None if the spans conflict."""
    distance = np.where(np.eye(len(events)), 0.0, np.inf)
    for source, target, low, high in spans:
        i, j = events.index(source), events.index(target)
        distance[i, j], distance[j, i] = min(distance[i, j], high), min(distance[j, i], -low)
    for k in range(len(events)):
        distance = np.minimum(distance, distance[:, k, None] + distance[k])
    return distance if distance.diagonal().min() >= 0 else None


def test_random_networks_allow_the_same_schedules_as_their_plans():
    rng, events = random.Random(0), [str(number) for number in range(9)]
    origins, shared = set(), 0
    for _ in range(150):
        links = [(rng.randrange(end), end, 1, 3) for end in rng.sample(range(1, 9), 4)]
        bounds = [(*rng.sample(range(9), 2), rng.randint(-3, 2), rng.randint(2, 12)) for _ in range(6)]
        spans = [(str(a), str(b), low, high) for a, b, low, high in links + bounds]
        if (expected := distances(events, spans)) is None:
            continue
        edges = [edge(*link, type="stcu") for link in links] + [edge(*bound, type="stc") for bound in bounds]
        plan = network([{"node_id": number} for number in range(1, 9)], edges)

        found = [(c.source, c.target, c.min, c.max) for c in plan.requirements]
        found += [(task.start, task.end, *task.duration.support) for task in plan.tasks]
        assert np.array_equal(distances(events, found), expected)
        zero_first = distances(events, spans + [("0", event, 0, math.inf) for event in events]) is not None
        assert plan.origin == ("0" if zero_first else "origin")
        again = parse_plan(plan_to_yaml(plan))
        assert (again.events, again.tasks, again.constraints) == (plan.events, plan.tasks, plan.constraints)
        origins.add(plan.origin)
        shared += len(plan.robots) < len(plan.tasks)
    assert origins == {"0", "origin"}
    assert shared > 20
