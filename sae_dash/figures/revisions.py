"""The figures of now against those of an earlier release."""

import pandas as pd

from .marks import identity_line, points
from .spec import Figure
from .text import Measure, shortened
from .theme import DIRECT, INK, MODEL, axis, empty_figure, figure

# A move of more standard errors than this is marked.
FAR = 2


def revision_plot(table: pd.DataFrame, measure: Measure, earlier: str) -> Figure:
    """Of the areas in a table of revisions, in all their periods or groups."""
    rows = table[(table["level"] == "areas") & table["difference"].notna()]
    if rows.empty:
        return empty_figure("No area has a figure in both.")
    x, y = rows["old_estimate"] * measure.scale, rows["new_estimate"] * measure.scale
    names = rows["name"]
    for layer in ("period", "group"):
        names = names + ", " + rows[layer] if rows[layer].nunique() > 1 else names
    spec = measure.plain_d3(rows["new_estimate"])
    hover = f"Earlier: %{{x:{spec}}}{measure.suffix}<br>Now: %{{y:{spec}}}{measure.suffix}"
    is_far, is_flagged = rows["in_errors"].abs() > FAR, rows["flag_changed"]
    traces = [identity_line(x, y, "Unchanged")]
    for name, kept, colour, symbol, size in (
        ("Areas", ~is_far, MODEL, "circle", None),
        ("Moved by over two standard errors", is_far, DIRECT, "diamond", 9),
        ("Flag changed", is_flagged, INK, "circle-open", 14),
    ):
        if kept.any():
            traces.append(points(x[kept], y[kept], names[kept], colour, hover, name=name, symbol=symbol))
            traces[-1]["marker"] |= {"size": size} if size else {}
    return figure(
        traces,
        xaxis=axis(measure.with_unit(shortened(earlier, 48)), measure.suffix),
        yaxis=axis(measure.with_unit("Now"), measure.suffix),
        showlegend=True,
    )
