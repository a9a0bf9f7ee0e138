"""Whether the robots that keep stations can all get out of them again.

Once no station is kept, a plan that could be finished from its origin can still be finished: take
the turns that would have done so, and leave out what is done. So it is enough to look for a way to
the next such moment, among the steps that the keepers wait for.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from pstn_dispatch.dispatch.stations.steps import Step, Steps, steps_of
from pstn_dispatch.plan.errors import InconsistentPlanError, InputError, Problem
from pstn_dispatch.plan.model import Plan, Task
from pstn_dispatch.solve.per_plan import once_per_plan

STATES_AT_LOADING = 20_000  # for one way out; a plan that needs more is let through

Holds = Mapping[tuple[str, str], Task]  # by station and role: the task at whose end the role leaves it


class State(NamedTuple):
    done: frozenset[Step]  # beyond those that were done when the search began
    holds: Holds


class SearchTooLongError(Exception):
    """There are more ways to try than were allowed."""


class Search:
    """`room` is each station's places for this plan's robots. The roles that are `away` start nothing."""

    def __init__(
        self, steps: Steps, room: Mapping[str, int], was_done: Callable[[Step], bool], away: Collection[str] = ()
    ) -> None:
        self._steps, self._room, self._was_done, self._away = steps, room, was_done, away

    def way_out(self, first: Step, holds: Holds, most_states: float = math.inf) -> frozenset[Step] | None:
        """The steps, from `first` on, after which no station is held; None if there are none."""
        begun = self.take(State(frozenset(), holds), first)
        stack, seen = [begun] if begun else [], set()
        while stack:
            state = self.coast(stack.pop())
            if not state.holds:
                return state.done
            if state.done not in seen:
                seen.add(state.done)
                if len(seen) > most_states:
                    raise SearchTooLongError
                stack += filter(None, (self.take(state, step) for step in reversed(self._awaited(state))))
        return None

    def coast(self, state: State) -> State:
        """Take every awaited step that can do no harm."""
        while True:
            before = state
            for step in self._awaited(state):
                if not self._steps.begins_to_keep(step):
                    state = self.take(state, step) or state
            if state is before:
                return state

    def take(self, state: State, step: Step) -> State | None:
        """The state after a step and the ends of its tasks; None if it cannot be taken."""
        if self.is_done(state, step) or any(self.undone_before(state, step)) or self.lacking(state, step):
            return None
        if any(task.robot in self._away for task in step.starts if not step.ends):
            return None
        holds = dict(state.holds)
        for task in step.starts:
            holds.update(((station, task.robot), self._last_use(task, station)) for station in task.uses)
        state = State(state.done | {step}, {key: last for key, last in holds.items() if last not in step.ends})
        for task in step.starts:
            state = self.take(state, self._steps.of_event[task.end]) or state
        return state

    def lacking(self, state: State, step: Step) -> str:
        """A station that has no room for the step, or ""."""
        entering = {(station, task.robot) for task in step.starts for station in task.uses} - state.holds.keys()
        inside = [station for station, _ in (*entering, *state.holds)]
        return next((station for station, _ in sorted(entering) if inside.count(station) > self._room[station]), "")

    def is_done(self, state: State, step: Step) -> bool:
        return step in state.done or self._was_done(step)

    def undone_before(self, state: State, step: Step) -> Iterator[Step]:
        return (earlier for earlier in step.after if not self.is_done(state, earlier))

    def _last_use(self, task: Task, station: str) -> Task:
        """Of the tasks for which the station is kept, the last that has not been given up."""
        steps, last = self._steps, self._steps.last_use[task.name, station]
        if not self._was_done(steps.of_event[last.end]):
            return last
        ending = {one.name: one for step in steps.of_event.values() if not self._was_done(step) for one in step.ends}
        left = [
            name for (name, used), end in steps.last_use.items() if (used, end) == (station, last) and name in ending
        ]
        return ending[left[-1]] if left else task

    def _awaited(self, state: State) -> list[Step]:
        found, stack = set(), [self._steps.of_event[last.end] for last in state.holds.values()]
        while stack:
            if (step := stack.pop()) not in found:
                found.add(step)
                stack += self.undone_before(state, step)
        return sorted(found, key=lambda step: step.number)


def require_no_deadlock(plan: Plan) -> None:
    """Refuse a plan that no order of turns can finish, or whose stations cannot be waited for."""
    if error := _refusal(plan):
        raise type(error)(error.problems, *([error.cycle] if isinstance(error, InconsistentPlanError) else []))


@once_per_plan
def _refusal(plan: Plan) -> InputError | None:
    if not any(task.uses for task in plan.tasks):
        return None
    steps = steps_of(plan)
    if problems := [problem for task in plan.tasks for problem in _problems_of(plan, steps, task)]:
        return InputError(problems)
    done = {steps.of_event[plan.origin]}
    search = Search(steps, {name: station.capacity for name, station in plan.stations.items()}, done.__contains__)
    left = list(dict.fromkeys(steps.of_event.values()))
    while left := [step for step in left if step not in done]:
        count = len(done)
        try:
            for step in left:
                done.update(search.way_out(step, {}, STATES_AT_LOADING) or ())
        except SearchTooLongError:
            return None
        if len(done) == count:
            return _describe(plan, steps, search, left)
    return None


def _problems_of(plan: Plan, steps: Steps, task: Task) -> Iterator[Problem]:
    for station in task.uses:
        if station not in plan.stations:
            yield Problem(plan.path, task.line, f"there is no station {station!r}", "List it under 'stations'")
    if steps.takes[task.name] and (task.start == plan.origin or task.start in plan.task_ending_at):
        message = f"{task.name!r} starts at {task.start!r}, so it cannot wait for the station {task.uses[0]!r}"
        yield Problem(plan.path, task.line, message, "Remove its 'start', and order it with a constraint of 'min: 0'")


def _describe(plan: Plan, steps: Steps, search: Search, left: list[Step]) -> InconsistentPlanError:
    """Go as far as one order of turns leads, and follow who waits for whom from there."""
    state, before = State(frozenset(), {}), None
    while state is not before:
        before = state
        for step in left:
            state = search.take(state, step) or state
    step = next(step for step in left if step not in state.done)
    waits: dict[Step, str] = {}
    while step not in waits:
        name = _name(step)
        if earlier := next(search.undone_before(state, step), None):
            waits[step], step = f"{name} waits for {_name(earlier)}", earlier
            continue
        station = search.lacking(state, step)
        users = {task.robot for task in step.starts if station in task.uses}
        keeper = next(
            (last for (held, role), last in state.holds.items() if held == station and role not in users), None
        )
        if keeper is None:
            capacity = plan.stations[station].capacity
            waits[step] = f"{name} must happen together, and {station} has room for {capacity}"
        else:
            waits[step] = f"{name} waits for {station}, which {keeper.robot} keeps until {keeper.end}"
            step = steps.of_event[keeper.end]
    circle = list(waits)[list(waits).index(step) :]
    tasks = [task for step in circle for task in step.starts]
    message = "\n  - ".join(["the robots would wait for each other for ever:", *map(waits.__getitem__, circle)])
    mend = "Give a station more room, or let a robot leave it between its tasks"
    problem = Problem(plan.path, next(filter(None, (task.line for task in tasks)), None), message, mend)
    return InconsistentPlanError([problem], [task.name for task in tasks])


def _name(step: Step) -> str:
    return " and ".join(task.name for task in step.starts) or step.events[0]
