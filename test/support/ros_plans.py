"""Short plans for runs on a real clock. Their limits are loose, so a loaded machine breaks none."""

import yaml

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.plan.errors import InputError


def write_plan(folder, robots, constraints=(), name="test_plan", **more):
    """`robots` maps each name to its tasks; a task is a name and a duration, and then any other keys."""
    queues = {
        robot: {"tasks": [{"name": task, "duration": duration, **dict(*keys)} for task, duration, *keys in tasks]}
        for robot, tasks in robots.items()
    }
    path = folder / f"{name}.yaml"
    document = {"version": 1, "name": name, "robots": queues, "constraints": list(constraints), **more}
    path.write_text(yaml.safe_dump(document, sort_keys=False))
    return str(path)


def after(first, second, gap=0):
    return {"name": f"{first}_then_{second}", "from": f"{first}.end", "to": f"{second}.start", "min": gap}


def relay(folder, seconds=0.2, laps=2):
    """Three robots that wait for one another. Returns the plan's path, and its tasks in the only possible order."""
    order = [f"{robot}{lap}" for lap in range(1, laps + 1) for robot in "abc"]
    duration = {"uniform": {"min": seconds / 2, "max": seconds * 1.5}}
    robots = {f"robot_{robot}": [(task, duration) for task in order if task[0] == robot] for robot in "abc"}
    return write_plan(folder, robots, map(after, order, order[1:]), name="relay"), order


def records_in(path, kind):
    """Of a journal that is being written, or is not there yet."""
    try:
        return read_journal(path).of(kind)
    except InputError:
        return []
