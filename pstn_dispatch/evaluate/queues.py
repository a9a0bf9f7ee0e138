"""What queues at stations cost a plan, and what one more place would buy. Each variant runs on the same draws."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from pstn_dispatch.evaluate.rates import Score, is_beyond_chance
from pstn_dispatch.evaluate.runs import Trace, score_of, trace
from pstn_dispatch.evaluate.station_use import StationUse, Visit, station_use, visits_in
from pstn_dispatch.evaluate.trials import Batch, Trials
from pstn_dispatch.plan.model import Plan, Station

MOST_STATIONS_TRIED = 4  # those with the longest queues


@dataclass(frozen=True)
class Relief:
    """The score with more room. Against the plan as it is, so many runs were `rescued` and `lost`."""

    score: Score
    rescued: int
    lost: int
    broken_in: Mapping[int, set[int]]  # by rule: the runs in which it still broke

    @property
    def gain(self) -> float:
        return (self.rescued - self.lost) / self.score.rate.runs

    @property
    def beyond_chance(self) -> bool:
        return is_beyond_chance(self.rescued, self.lost)


@dataclass(frozen=True)
class Queues:
    """`stations` has the longest queue first. `no_queues` is None if no station can ever lack room."""

    stations: tuple[StationUse, ...]
    one_more_place: Mapping[str, Relief]  # by station, for those that were tried
    no_queues: Relief | None

    @property
    def bottlenecks(self) -> list[tuple[StationUse, Relief]]:
        """The stations at which one more place surely rescues runs, the best first."""
        tried = [(one, self.one_more_place[one.name]) for one in self.stations if one.name in self.one_more_place]
        return sorted(((one, relief) for one, relief in tried if relief.beyond_chance), key=lambda pair: -pair[1].gain)

    @property
    def cause_failures(self) -> bool:
        return bool(self.bottlenecks or (self.no_queues and self.no_queues.beyond_chance))

    def share_caused(self, rule: int, broke_in: Collection[int]) -> float:
        """Of the runs that a rule broke in, the share in which it holds when no robot has to queue."""
        if not (self.cause_failures and self.no_queues and broke_in):
            return 0.0
        return len(set(broke_in) - self.no_queues.broken_in.get(rule, set())) / len(broke_in)


def study_queues(trials: Trials, plan: Plan, policy: str, traces: Sequence[Trace]) -> Queues:
    """`traces` are the runs of the plan as it is."""
    stations = sorted(_use_of_stations(plan, traces), key=lambda station: (-round(station.mean_queue, 9), -station.use))
    users = {one.name: len({task.robot for task in plan.tasks if one.name in task.uses}) for one in stations}
    scarce = [one for one in stations if one.capacity < users[one.name]]
    if not scarce:
        return Queues(tuple(stations), {}, None)
    # A policy may hold a robot back before it reaches the queue, so a station that shows none is tried too.
    tried = scarce[:MOST_STATIONS_TRIED]
    rooms = [{one.name: one.capacity + 1} for one in tried]
    if (for_all := {one.name: users[one.name] for one in scarce}) not in rooms:
        rooms.append(for_all)
    batches = [Batch(with_capacities(plan, room), policy, range(len(traces))) for room in rooms]
    reliefs = [_relief(traces, after) for after in trials.play("Trying more places at stations", trace, batches)]
    one_more = {one.name: relief for one, relief in zip(tried, reliefs, strict=False)}
    return Queues(tuple(stations), one_more, reliefs[rooms.index(for_all)])


def with_capacities(plan: Plan, capacities: Mapping[str, int]) -> Plan:
    return replace(plan, stations={**plan.stations, **{name: Station(name, n) for name, n in capacities.items()}})


def _use_of_stations(plan: Plan, traces: Sequence[Trace]) -> list[StationUse]:
    """The runs are laid end to end, as if they were one."""
    visits: dict[str, list[Visit]] = defaultdict(list)
    span = 0.0
    for run in traces:
        for visit in visits_in(plan, dict(zip(plan.events, run.times.tolist(), strict=True))):
            visits[visit.station].append(visit.later_by(span))
        span += run.ending.finish
    return [station_use(name, plan.stations[name].capacity, each, span) for name, each in visits.items()]


def _relief(before: Sequence[Trace], after: Sequence[Trace]) -> Relief:
    changed = [not new.misses for old, new in zip(before, after, strict=True) if bool(old.misses) != bool(new.misses)]
    broken_in: dict[int, set[int]] = {}
    for number, run in enumerate(after):
        for miss in run.misses:
            broken_in.setdefault(miss.rule, set()).add(number)
    return Relief(score_of([run.ending for run in after]), changed.count(True), changed.count(False), broken_in)
