"""A small site, its orders, and the command line as an operator uses it."""

import json
import subprocess
import sys
from itertools import count

SITE = """
name: hall_2
places:
  dock: {x: 0, y: 0}
durations:
  aisle: {lognormal: {mean: 10, sd: 2}}
robots: [amr_1, amr_2]
"""
ORDER = """
deadline: 10 h
robots:
  carrier:
    tasks:
      - {name: fetch, goal: dock, duration: aisle}
      - {name: unload, duration: 2}
"""


def write(folder, name, text):
    (path := folder / name).write_text(text)
    return path


class Command:
    """One `pstn-dispatch` process. The test's own node goes on spinning while it is waited for."""

    _numbers = count()

    def __init__(self, graph, *arguments):
        stem = graph.folder / f"command_{next(self._numbers)}"
        self._graph, self._output, self._errors = graph, stem.with_suffix(".out"), stem.with_suffix(".err")
        subcommand, *rest = map(str, arguments)
        command = [sys.executable, "-m", "pstn_dispatch", subcommand, "--namespace", graph.namespace, *rest]
        with self._output.open("w") as output, self._errors.open("w") as errors:
            self.process = subprocess.Popen(command, stdout=output, stderr=errors)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()

    @property
    def log(self):
        return self._errors.read_text()

    @property
    def status(self):
        self._graph.wait_until(lambda: self.process.poll() is not None)
        assert "Traceback" not in self.log, self.log
        return self.process.returncode

    @property
    def output(self):
        assert self.status is not None
        return self._output.read_text()

    @property
    def json(self):
        return json.loads(self.output)

    def wait_for(self, text):
        self._graph.wait_until(lambda: text in self.log or self.process.poll() is not None)
        assert text in self.log, self.log
