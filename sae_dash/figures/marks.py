"""Points, lines, boxes and histograms whose size does not grow with the number of areas."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sae_dash.core.judging import Rule
from sae_dash.language import digits_in, say

from .text import finite, from_to, literal, literals, per_cent, shortened
from .theme import DASHED, DOTTED, FLAG_COLOURS, INK, MUTED, PAPER, Spec, rule, tint

MOST_POINTS = 600
_MOST_OUTLIERS = 100


def thinned(x: np.ndarray, y: np.ndarray, most: int = MOST_POINTS) -> np.ndarray:
    """The positions of about `most` finite points that look like all of them.

    One point of every occupied cell of a grid keeps the outline and the lone points; an even
    sample of the rest keeps the density.
    """
    usable = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if usable.size <= most:
        return usable
    # Shuffled, or sorted input would leave stripes at the edges of the cells.
    usable = np.random.default_rng(0).permutation(usable)
    x, y = x[usable], y[usable]
    side = int(np.sqrt(most / 2))
    column, row = (((v - v.min()) / (np.ptp(v) or 1) * (side - 1)).astype(int) for v in (x, y))
    outline = np.unique(column * side + row, return_index=True)[1]
    extremes = [x.argmin(), x.argmax(), y.argmin(), y.argmax()]
    sample = np.arange(most - outline.size - len(extremes))
    return np.unique(usable[np.concatenate([outline, extremes, sample])])


def thinning(drawn: int, count: int) -> Spec:
    """Marks a trace that leaves points out, so that the page can say so."""
    return {"meta": {"thinned_from": int(count)}} if drawn < count else {}


def points(
    x: ArrayLike,
    y: ArrayLike,
    names: pd.Series | None,
    colour: str,
    hover: str,
    *,
    name: str = "",
    symbol: str = "circle",
    most: int = MOST_POINTS,
) -> Spec:
    """A point cloud. `names` is in the order of the values, and `hover` is a plotly template."""
    across, up = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    kept = thinned(across, up, most)
    few = across.size <= most / 4
    outline = {"width": 1.2} if symbol.endswith("open") else {"color": PAPER, "width": 0.5 if few else 0}
    trace = {
        "type": "scatter",
        "mode": "markers",
        "x": across[kept],
        "y": up[kept],
        "name": literal(name),
        "showlegend": bool(name),
        "marker": {
            "color": colour,
            "symbol": symbol,
            "size": 7 if few else 4.5,
            "opacity": 0.8 if few else 0.55,
            "line": outline,
        },
        "hovertemplate": hover + "<extra></extra>",
    }
    trace |= thinning(kept.size, (np.isfinite(across) & np.isfinite(up)).sum())
    if names is not None:
        trace |= {
            "text": literals(names.iloc[kept]),
            "hovertemplate": f"<b>%{{text}}</b><br>{hover}<extra></extra>",
        }
    return trace


def line(x: ArrayLike, y: ArrayLike, name: str = "", colour: str = INK, **style: Any) -> Spec:
    return {
        "type": "scatter",
        "mode": "lines",
        "x": np.asarray(x, dtype=float),
        "y": np.asarray(y, dtype=float),
        "name": literal(name),
        "showlegend": bool(name),
        "hoverinfo": "skip",
        "line": {"color": colour, "width": 1.5, **style},
    }


def segments(starts: ArrayLike, ends: ArrayLike) -> np.ndarray:
    """One coordinate of many separate strokes, drawn as a single line with gaps."""
    first = np.asarray(starts, dtype=float)
    return np.column_stack([first, np.asarray(ends, dtype=float), np.full(first.size, np.nan)]).ravel()


def identity_line(x: ArrayLike, y: ArrayLike, name: str) -> Spec:
    both = np.concatenate([finite(x), finite(y)])
    ends = [both.min(), both.max()] if both.size else []
    return line(ends, ends, name, MUTED, dash=DASHED, width=1.2)


def least_squares(x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray, float]:
    """The two ends of the fitted line, as x and y, and the correlation; none where x is constant."""
    across, up = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    usable = np.isfinite(across) & np.isfinite(up)
    across, up = across[usable], up[usable]
    if across.size < 2 or np.ptp(across) == 0:
        return np.empty(0), np.empty(0), np.nan
    slope = np.mean((across - across.mean()) * (up - up.mean())) / across.var()
    ends = np.array([across.min(), across.max()])
    correlation = slope * across.std() / up.std() if np.ptp(up) else np.nan
    return ends, up.mean() + slope * (ends - across.mean()), float(correlation)


def box(
    values: pd.Series, names: pd.Series | None, place: int, colour: str, hover: str, *, upright: bool = False
) -> list[Spec]:
    """A Tukey box at a numbered place, summarised here, with its farthest outliers named.

    `hover` is the d3 format of a value.
    """
    numbers = values.to_numpy(dtype=float)
    known = np.isfinite(numbers)
    if not known.any():
        return []
    q1, median, q3 = np.percentile(numbers[known], [25, 50, 75])
    inside = (numbers >= q1 - 1.5 * (q3 - q1)) & (numbers <= q3 + 1.5 * (q3 - q1))
    outliers = values[known & ~inside].sort_values()
    outliers = outliers.iloc[thinned(outliers.to_numpy(), outliers.to_numpy(), _MOST_OUTLIERS)]
    places, along = np.full(len(outliers), place), "y" if upright else "x"
    summary = {
        "type": "box",
        "orientation": "v" if upright else "h",
        "x" if upright else "y": [place],
        "q1": [q1],
        "median": [median],
        "q3": [q3],
        "lowerfence": [min(numbers[inside].min(), q1)],
        "upperfence": [max(numbers[inside].max(), q3)],
        "width": 0.5,
        "whiskerwidth": 0.4,
        "line": {"color": colour, "width": 1.5},
        "fillcolor": tint(colour, 0.18),
        "showlegend": False,
        "hoverinfo": along,
        f"{along}hoverformat": hover,
    }
    x, y = (places, outliers) if upright else (outliers, places)
    dots = points(x, y, names_for(outliers, names), colour, f"%{{{along}:{hover}}}")
    dots["marker"]["size"] = 5
    return [summary, dots | thinning(len(outliers), (known & ~inside).sum())]


def histogram(values: ArrayLike, colour: str, spec: str, suffix: str = "") -> Spec:
    """Counts of areas in bins with round edges."""
    array = finite(values)
    edges = round_edges(array.min(), array.max(), int(np.clip(2 * np.sqrt(array.size), 6, 50)))
    return {
        "type": "bar",
        "x": (edges[:-1] + edges[1:]) / 2,
        "y": np.histogram(np.clip(array, edges[0], edges[-1]), edges)[0],
        "width": float(edges[1] - edges[0]),
        "customdata": np.column_stack([edges[:-1], edges[1:]]).tolist(),
        "marker": {"color": colour, "opacity": 0.85, "line": {"color": PAPER, "width": 1}},
        "showlegend": False,
        "hovertemplate": bin_hover(
            f"%{{customdata[0]:{spec}}}{suffix}", f"%{{customdata[1]:{spec}}}{suffix}"
        ),
    }


def bin_hover(lower: str, upper: str) -> str:
    return f"{from_to(lower, upper)}<br>{say('Areas')}: <b>%{{y:,}}</b><extra></extra>"


def round_edges(low: float, high: float, most: int) -> np.ndarray:
    """Round, evenly spaced numbers that cover a range in about `most` steps or fewer."""
    rough = ((high - low) or abs(high) or 1) / most
    power = 10.0 ** np.floor(np.log10(rough))
    step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= rough * (1 - 1e-9))
    first = np.floor(low / step)
    return np.arange(first, max(np.ceil(high / step), first + 1) + 1) * step


def limit_rules(along: str, limits: Rule) -> list[Spec]:
    """The release limits on an axis of CVs in per cent; none under a rule that does not judge the CV."""
    if not limits.on_cv:
        return []
    labels = {
        "caution": say("Caution above {limit}", limit=per_cent(limits.caution)),
        "suppress": say("Suppress above {limit}", limit=per_cent(limits.suppress)),
    }
    return [
        rule(along, limit * 100, labels[flag], FLAG_COLOURS[flag], dash)
        for flag, limit, dash in (("caution", limits.caution, DOTTED), ("suppress", limits.suppress, DASHED))
    ]


def point_labels(
    x: pd.Series, y: pd.Series, names: pd.Series, among: tuple[ArrayLike, ArrayLike]
) -> list[Spec]:
    """Name the first few points, towards the middle of the cloud `among`, where there is room."""
    across, up = finite(among[0]), finite(among[1])
    labels: list[Spec] = []
    for at_x, at_y, name in zip(x.iloc[:12], y.iloc[:12], names.iloc[:12], strict=True):
        crowded = any(
            abs(at_x - label["x"]) < 0.3 * np.ptp(across) and abs(at_y - label["y"]) < 0.06 * np.ptp(up)
            for label in labels
        )
        if not crowded:
            left = at_x > across.min() + 0.6 * np.ptp(across)
            side = {"xanchor": "right" if left else "left", "xshift": -5 if left else 5}
            labels.append(
                {"x": at_x, "y": at_y, "text": literal(shortened(name, 22)), "font": {"color": INK}} | side
            )
    return labels[:8]


def names_for(values: pd.Series | pd.DataFrame, names: pd.Series | None) -> pd.Series | None:
    """The names in the order of the values, matched by id; the id where there is no name."""
    return None if names is None else named(values.index, names)


def named(ids: pd.Index, names: pd.Series) -> pd.Series:
    found = names if names.index.equals(ids) else names.reindex(ids)
    return found.astype(object).where(found.notna(), ids.to_series()) if found.hasnans else found


def log_ticks(values: ArrayLike, suffix: str = "") -> Spec:
    """A log axis labelled at 1, 2 and 5, or at powers of ten where the range is wide."""
    array = finite(values)
    array = array[array > 0]
    if not array.size:
        return {"type": "log"}
    low, high = np.log10([array.min(), array.max()])
    steps = (1,) if high - low > 3 else (1, 2, 5) if high - low > 0.8 else (1, 1.5, 2, 3, 4, 5, 6, 8)
    powers = range(int(np.floor(low)) - 2, int(np.ceil(high)) + 2, 1 + int(high - low) // 8)
    ticks = [step * 10.0**power for power in powers for step in steps]
    labels = [_short(tick) if low > -6 and high < 14 else f"{tick:.1e}" for tick in ticks]
    return {"type": "log", "tickvals": ticks, "ticktext": [digits_in(label) + suffix for label in labels]}


def _short(tick: float) -> str:
    for size, letter in ((1e12, "T"), (1e9, "B"), (1e6, "M")):
        if tick >= size:
            return f"{tick / size:g}{letter}"
    return f"{tick:,.9f}".rstrip("0").rstrip(".")
