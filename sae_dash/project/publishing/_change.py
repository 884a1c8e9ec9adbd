"""The change between two periods, or the gap between two groups."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd
import scipy

from sae_dash import core
from sae_dash.core import InputError
from sae_dash.core.panel import aggregate_change
from sae_dash.core.results import Z_95
from sae_dash.core.totals import ALL_AREAS
from sae_dash.export import Change
from sae_dash.figures import FLAG_LABELS, published
from sae_dash.language import say
from sae_dash.project.models import (
    complete_fit,
    layers_of,
    population_shares,
    whole_fit,
    with_its_inputs,
    work_for,
)
from sae_dash.project.tables import (
    Layers,
    NotReady,
    Workspace,
    prepare_areas,
)

from ._estimates import aggregates, area_table, is_additive

_FALSE_DISCOVERIES = 0.05


def change_of(workspace: Workspace) -> Change:
    layers, fit = layers_of(workspace), whole_fit(workspace)
    assert layers is not None
    (start, end), known = layers.compared, layers.labels
    if known.index(start) >= known.index(end):
        raise NotReady(f"{start} does not come before {end}. Choose another first one.", "change")
    ends = [area_table(layers.view(label)) for label in (start, end)]
    found = core.change(fit, start=start, end=end)
    areas = _as_published(found.reindex(ends[1].index), ends)
    labels = ends[1][[name for name in ("name", "region") if name in ends[1]]]
    regions = None
    with suppress(InputError):  # the Benchmark page says why the areas cannot be added up
        regions = _of_regions(layers, start, end) if is_additive(workspace) else None
    notes = tuple(_notes(start, end, ends))
    return Change(start, end, labels.join(_judged(areas)), regions, notes, layers.across == "group")


def regional_change(layers: Layers, start: str, end: str) -> pd.DataFrame:
    """The model's own, for the regions and the whole."""
    workspace, views = layers.workspace, {label: layers.view(label) for label in (start, end)}

    def work() -> pd.DataFrame:
        for view in views.values():
            complete_fit(view)
        shares = pd.concat({label: population_shares(view) for label, view in views.items()})
        fit, regions = (
            with_its_inputs(workspace, whole_fit(workspace)),
            prepare_areas(layers.view(end)).regions,
        )
        first, last = views
        return aggregate_change(
            fit, share=shares, by=regions, total=regions is not None, start=first, end=last
        )

    key = ("regional change", work_for(layers.view(end), "aggregate").key, start)
    return layers.view(None).remember(key, work)


def _of_regions(layers: Layers, start: str, end: str) -> pd.DataFrame:
    ends = [aggregates(layers.view(label)) for label in (start, end)]
    table = _as_published(regional_change(layers, start, end), ends)
    # The whole is one test of its own, beside the family of the regions.
    whole = table.index == ALL_AREAS
    return pd.concat([_judged(table[~whole]), _judged(table[whole])])


def _as_published(change: pd.DataFrame, ends: list[pd.DataFrame]) -> pd.DataFrame:
    """The difference of the published figures. As for a level, the MSE takes in benchmarking's shift."""
    start, end = (published(table)["estimate"].reindex(change.index) for table in ends)
    shift = (end - start - change["change"]).where(lambda gap: gap.abs() > 1e-9 * end.abs(), 0)
    mse = change["mse"] + shift**2
    widening, moved = np.sqrt(mse / change["mse"]).fillna(1), change["change"] + shift
    lower, upper = (moved + widening * (change[limit] - change["change"]) for limit in ("lower", "upper"))
    score = Z_95 * moved.abs() / (moved - lower).where(moved > 0, upper - moved)
    p_value = change["p_value"].where(shift == 0, 2 * scipy.special.ndtr(-score))
    # Beside one end, a change would give away the other.
    order = {flag: place for place, flag in enumerate(FLAG_LABELS)}
    worst = np.maximum(*(table["flag"].map(order).reindex(change.index) for table in ends))
    columns = {"change": moved, "lower": lower, "upper": upper, "mse": mse, "p_value": p_value}
    return pd.DataFrame({"start": start, "end": end, **columns, "flag": worst.map(dict(enumerate(order)))})


def _judged(change: pd.DataFrame) -> pd.DataFrame:
    """Benjamini and Hochberg's rule, so that many areas do not yield many false changes."""
    p_values = change["p_value"].dropna().sort_values()
    passing = p_values[
        p_values <= _FALSE_DISCOVERIES * np.arange(1, len(p_values) + 1) / max(len(p_values), 1)
    ]
    is_clear = change["p_value"] <= passing.max()
    verdict = np.where(is_clear, np.where(change["change"] > 0, "rise", "fall"), "none")
    return change.assign(verdict=pd.Series(verdict, change.index).where(change["change"].notna()))


def _notes(start: str, end: str, ends: list[pd.DataFrame]) -> Iterator[str]:
    moved = [period for period, table in zip((start, end), ends, strict=True) if "benchmarked" in table]
    if len(moved) == 1:
        yield say(
            "Only {label} is benchmarked, so part of each difference comes from that adjustment.",
            label=moved[0],
        )
