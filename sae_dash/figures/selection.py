"""The path of a stepwise search."""

import pandas as pd

from .marks import line, points
from .spec import Figure
from .text import literal, shortened
from .theme import HEIGHT, MODEL, axis, empty_figure, figure

_SIGNS = {"drop": "−", "add": "+"}


def selection_trace(trace: pd.DataFrame, criterion: str) -> Figure:
    """A row for each step: the move that was taken, and in grey the others that were tried."""
    if trace.empty:
        return empty_figure("No model was tried.")
    moves = pd.Series(
        [
            f"{_SIGNS[action]} {term}" if action in _SIGNS else "Start"
            for action, term in zip(trace["action"], trace["term"], strict=True)
        ],
        index=trace.index,
    )
    chosen = trace["chosen"].astype(bool) | (trace["action"] == "start")
    taken, others = trace[chosen], trace[~chosen]
    labels = dict.fromkeys(trace["step"].tolist(), "No better move")
    labels.update(zip(taken["step"].tolist(), moves[chosen], strict=True))
    hover = literal(criterion) + ": %{x:,.2f}"
    path = points(taken["value"], taken["step"], moves[chosen], MODEL, hover, name="Move taken")
    path["marker"] |= {"size": 10, "opacity": 1}
    return figure(
        [
            points(
                others["value"], others["step"], moves[~chosen], "#9aa6b1", hover, name="Other moves tried"
            ),
            line(taken["value"], taken["step"], colour=MODEL),
            path,
        ],
        height=max(HEIGHT, 24 * len(labels) + 100),
        xaxis=axis(f"{criterion} (lower is better)"),
        yaxis=axis(
            "Step",
            tickvals=list(labels),
            ticktext=[literal(shortened(label)) for label in labels.values()],
            range=[max(labels) + 0.5, min(labels) - 0.5],
        ),
    )
