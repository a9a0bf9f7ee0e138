"""The three panels of the paper's Figure 5."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from pstn_dispatch.evaluate.generators.paper import Setting
from pstn_dispatch.evaluate.rates import Rate, pooled
from pstn_dispatch.evaluate.simulation import CLAIRVOYANT
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.text_files import refuse_to_overwrite

PAPER_POLICIES = ("drea", "early", "srea", "dc", "sc")
PANELS = {
    "synchronisation": "(a) Degree of synchronisation: window / sd",
    "interagent": "(b) Inter-agent constraints",
    "sd": "(c) Standard deviation (s)",
}
MARKERS = "osD^vP"


def check_target(path: Path, *, force: bool) -> None:
    """Refuse before the simulation, not after it."""
    if find_spec("matplotlib") is None:
        raise InputError([Problem(None, None, "drawing needs matplotlib", "Run: pip install matplotlib")])
    if path.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise InputError([Problem(str(path), None, "this is no kind of figure", "End it in .svg, .png or .pdf")])
    if not path.parent.is_dir():
        raise InputError([Problem(str(path), None, "its folder does not exist", "Create the folder first")])
    refuse_to_overwrite(path, (), force=force)


def panel_points(
    settings: Sequence[Setting], results: Sequence[Mapping[str, Rate]], parameter: str, policy: str
) -> dict[float, Rate]:
    """The policy's rate at each value of one parameter, pooled over the other parameters."""
    groups: dict[float, list[Rate]] = {}
    for setting, result in zip(settings, results, strict=True):
        groups.setdefault(getattr(setting, parameter), []).append(result[policy])
    return {value: pooled(groups[value]) for value in sorted(groups)}


def draw(settings: Sequence[Setting], results: Sequence[Mapping[str, Rate]], path: Path, *, force: bool) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    panels = figure.subplots(1, len(PANELS), sharey=True)
    for axes, (parameter, label) in zip(panels, PANELS.items(), strict=True):
        for number, policy in enumerate(results[0]):
            points = panel_points(settings, results, parameter, policy)
            style = "k:" if policy == CLAIRVOYANT else f"{MARKERS[number % len(MARKERS)]}-"
            (line,) = axes.plot(list(points), [rate.success for rate in points.values()], style, label=policy)
            low, high = zip(*((rate.low, rate.high) for rate in points.values()), strict=True)
            axes.fill_between(list(points), low, high, color=line.get_color(), alpha=0.15, linewidth=0)
            axes.set_xticks(list(points))
        axes.set_xlabel(label)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Success rate")
    panels[0].set_ylim(bottom=0)
    panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    check_target(path, force=force)  # a file may have come during the simulation
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, dpi=130)
