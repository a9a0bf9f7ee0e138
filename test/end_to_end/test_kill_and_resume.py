"""kill -9 on the dispatcher, over real DDS, at twenty moments of a plan."""

from contextlib import ExitStack

import pytest
from support.ros_graph import OVER_UDP, Graph, LinkedRobot
from support.ros_plans import relay

from pstn_dispatch.fleet.journal.reading import read_journal

# As the journal is made, while waiting to begin, and at each start and end of nine tasks.
MOMENTS = range(-1, 19)
AT_ONCE = 5


class Trial:
    """One run of the plan. Its dispatcher dies once the robots have started or ended tasks `moment` times."""

    def __init__(self, graph, moment):
        self.graph, self.moment, self.diary = graph, moment, []
        plan, self.order = relay(graph.folder, laps=3)
        self.journal = graph.folder / "run.jsonl"
        self.parameters = {"plan": plan, "journal": self.journal}
        self.first, self.second = self._dispatcher(wait_for_start=moment == 0), None
        self.robots = [LinkedRobot(graph, f"robot_{name}", seconds=0.1, diary=self.diary) for name in "abc"]

    def is_over(self):
        self.graph.spin_once()
        if self.second is None and self._it_is_time():
            self.first.kill()
            if self.moment % 3 == 1:
                with self.journal.open("ab") as file:
                    file.write(b'{"type": "ended", "time": 1.2')
            self.second = self._dispatcher(resume=True, exit_when_done=True)
        return self.second is not None and self.second.status is not None

    def _dispatcher(self, **parameters):
        with pytest.MonkeyPatch.context() as patch:
            for name, value in OVER_UDP.items():
                patch.setenv(name, value)
            return self.graph.dispatcher(**self.parameters, **parameters)

    def _it_is_time(self):
        if self.moment == -1:
            return self.journal.exists()
        if self.moment == 0:
            return "dispatcher/start" in self.first.log
        return len(self.diary) >= self.moment


@pytest.mark.parametrize("moments", [MOMENTS[i : i + AT_ONCE] for i in range(0, len(MOMENTS), AT_ONCE)], ids=str)
def test_the_plan_finishes_and_each_task_ran_once(moments, graph):
    with ExitStack() as stack:
        trials = []
        for number, moment in enumerate(moments):
            (folder := graph.folder / str(number)).mkdir()
            trials.append(Trial(stack.enter_context(Graph(f"{graph.namespace}/trial_{number}", folder)), moment))
        graph.wait_until(lambda: sum(trial.is_over() for trial in trials) == len(trials), pause=0.002)
        for trial in trials:
            assert (trial.first.status, trial.second.status) == (-9, 0), trial.second.log
            assert trial.diary == [f"{task} {verb}" for task in trial.order for verb in ("starts", "ends")]
            assert [attempt.task for attempt in read_journal(trial.journal).attempts] == trial.order
