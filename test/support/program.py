"""A command that runs with --json while a test looks at the ROS graph."""

import json
import subprocess
import sys


class Program:
    def __init__(self, graph, module, *arguments):
        self._graph, self._output, self._errors = graph, graph.folder / "output", graph.folder / "errors"
        with self._output.open("w") as output, self._errors.open("w") as errors:
            command = [sys.executable, "-m", module, *map(str, arguments), "--json"]
            self._process = subprocess.Popen(command, stdout=output, stderr=errors)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()

    @property
    def log(self):
        return self._errors.read_text()

    def result(self):
        self._graph.wait_until(lambda: self._process.poll() is not None)
        return json.loads(self._output.read_text())
