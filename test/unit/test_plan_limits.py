"""Plans well within the limits load, and files past them are refused by name."""

import pytest

from pstn_dispatch.plan import limits
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.reading import parse_plan, read_plan


def robot_with(tasks):
    return "robots:\n r:\n  tasks:\n" + "".join(f"  - {{name: t{i}, duration: 1}}\n" for i in range(tasks))


def laughs():
    return "x-0: &a0 [ha]\n" + "".join(f"x-{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 20))


PAST_A_LIMIT = {
    "tasks": lambda: robot_with(limits.MAX_TASKS + 1),
    "events": lambda: f"events: [{'e, ' * (limits.MAX_EVENTS + 1)}]",
    "events or more": lambda: f"events: [{'e, ' * 30_000}]\n" + robot_with(36_000) + "[never parsed",
    "100,001 events or more": lambda: f"x-a: 1\nevents: [{'e, ' * 100_005}] [never parsed",
    "100,001 events": lambda: "nodes:\n" + "- node_id: 1\n" * (limits.MAX_EVENTS + 1),
    "tasks or more": lambda: (
        f"x-a: &a [{'{}, ' * 1000}]\nrobots:\n" + "".join(f" r{i}: {{tasks: *a}}\n" for i in range(41))
    ),
    "items": lambda: f"x-a: [{'e, ' * (limits.MAX_ITEMS + 1)}]",
    "entries": lambda: "a, " * (limits.MAX_ENTRIES + 1),
    "MiB": lambda: "#" * (limits.MAX_BYTES + 1),
    "nesting": lambda: "[" * 100_000,
    "levels": lambda: "x-0: &a0 []\n" + "".join(f"x-{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 40)),
    "aliases": laughs,
}


@pytest.mark.parametrize("what", PAST_A_LIMIT)
def test_a_file_past_a_limit_is_refused(what, tmp_path):
    (tmp_path / "big.yaml").write_text(PAST_A_LIMIT[what]())
    with pytest.raises(InputError) as refusal:
        read_plan(tmp_path / "big.yaml")
    (problem,) = refusal.value.problems
    assert what in problem.message
    assert "limit" in problem.message


def test_commas_in_names_are_not_counted_as_events():
    names = ", ".join(f"'{i}{',' * 20}'" for i in range(6000))
    assert len(parse_plan(f"events: [{names}]").events) == 6001


def test_twenty_thousand_events_load():
    assert len(parse_plan(robot_with(10_000)).events) == 20_001


def test_a_flood_of_mistakes_is_cut_short():
    with pytest.raises(InputError) as refusal:
        parse_plan(robot_with(2_000).replace("duration: 1", "duration: -1"))
    assert len(refusal.value.problems) == limits.MAX_PROBLEMS + 1
