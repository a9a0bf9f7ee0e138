"""How `check` and `simulate` show policies' scores."""

from __future__ import annotations

from rich.table import Table

from pstn_dispatch.evaluate.rates import Score
from pstn_dispatch.evaluate.simulation import CLAIRVOYANT, Comparison
from pstn_dispatch.pages.wording import Unit


def score_table(comparison: Comparison, unit: Unit) -> Table:
    table = Table("policy", "success", "95% interval", box=None)
    for heading in ("broken per run", "mean finish"):
        table.add_column(heading, justify="right")
    for policy, score in comparison.scores.items():
        table.add_row(policy, *_cells(score, unit))
        if informed := comparison.with_progress.get(policy):
            table.add_row("  with progress", *_cells(informed, unit))
    table.add_row(f"{CLAIRVOYANT} (ceiling)", *_cells(Score(comparison.ceiling), unit))
    return table


def _cells(score: Score, unit: Unit) -> list[str]:
    cells = [f"{score.rate.success:.3f}", f"{score.rate.low:.3f} to {score.rate.high:.3f}"]
    if score.broken is not None and score.finish is not None:
        cells += [f"{score.broken:.3f}", unit.time(score.finish)]
    return cells
