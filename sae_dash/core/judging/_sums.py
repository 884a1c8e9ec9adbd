"""The figures that are sums of a fit's cells: regions and the whole, all groups together, and changes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import InputError
from sae_dash.core.panel import change, error_correlations
from sae_dash.core.results import Z_95, Fit, Regions, across, refuse_unestimated, regions_of
from sae_dash.core.totals import ALL_GROUPS, AREAS, WHOLE, Figures, Precision, labelled, means_of

from ._plan import Plan

Support = tuple[float, float]


def layers(fit: Fit) -> dict[str, dict[str, str]]:
    """The labels that select each period or group; one with no labels for a fit that has neither."""
    dimension = across(fit) if fit.indicators else None
    return {label: {dimension: label} for label in fit.indicators} if dimension else {"": {}}


def places_of(figures: Figures) -> pd.Index:
    return figures.table.index.get_level_values("place")


def levels_of(fit: Fit, areas: Figures, plan: Plan, label: str) -> dict[str, Regions]:
    """Each level above the areas of one period or group, the whole last. None without their shares."""
    if (share := plan.share_in(label)) is None:
        return {}
    ids, columns = places_of(areas), {} if plan.by is None else dict(plan.by.items())
    refuse_unestimated(areas.table.set_axis(ids), "Adding up")
    return {name: regions_of(fit, ids, share, by) for name, by in {**columns, WHOLE: None}.items()}


def totals(fit: Fit, cells: Figures, plan: Plan, known: pd.DataFrame | None) -> Iterator[Figures]:
    """Every level's regions, in every period or group and in the groups together, from one pass."""
    found = []
    for label, layer in layers(fit).items():
        areas = cells.select(**layer)
        if levels := levels_of(fit, areas, plan, label):
            weights, index = means_of(levels, **layer)
            found.append((weights @ areas.weights, index, np.diff(weights.indptr)))
    if plan.all_groups:
        together, people = _groups_together(fit, cells, plan)
        yield together
        weights, index = means_of(levels_of(fit, together, Plan(people, plan.by), ""), group=ALL_GROUPS)
        found.append((weights @ together.weights, index, np.diff(weights.indptr)))
    if not found:
        return
    matrices, (first, *others), counts = zip(*found, strict=True)
    weights, index = scipy.sparse.vstack(matrices, format="csr"), first.append(others)
    values = pd.Series(weights @ cells.table["estimate"].to_numpy(), index)
    sums = cells.combine(weights, index, support=_support(cells, plan), known=_matching(known, values))
    table = sums.table.assign(areas=np.concatenate(counts))
    if "n" in cells.table:  # what the NCHS rule asks of a direct estimate
        n, share = weights.astype(bool) @ cells.table["n"].to_numpy(), table["estimate"]
        table = table.assign(n=n, n_eff=(share * (1 - share) / table["mse"]).where(table["mse"] > 0))
    yield Figures(table, sums.weights, sums.errors)


def _support(cells: Figures, plan: Plan) -> Support:
    return (0, 1) if plan.is_share else (cells.table["least"].iloc[0], cells.table["most"].iloc[0])


def _matching(known: pd.DataFrame | None, values: pd.Series) -> pd.DataFrame | None:
    """Of regions that were worked out before, those with the same name and value, and so the same weights."""
    if known is None:
        return None
    rows = pd.DataFrame({"place": values.index.get_level_values("place"), "value": values.to_numpy()})
    pairs = rows.reset_index().merge(known.rename_axis("place").reset_index(), on="place")
    same = pairs[np.isclose(pairs["value"], pairs["estimate"], 1e-9, 0)].drop_duplicates("index")
    numbers = same.set_index("index").reindex(rows.index, columns=["mse", "lower", "upper", "freedom"])
    return numbers.fillna({"freedom": np.inf})


def _groups_together(fit: Fit, cells: Figures, plan: Plan) -> tuple[Figures, pd.Series]:
    """Each area's mean by population, and its people. Each side of the interval adds up as the errors do."""
    if across(fit) != "group" or any(plan.share_in(label) is None for label in fit.indicators):
        raise InputError("all_groups needs a fit by groups, and each group's population in every area.")
    if ALL_GROUPS in fit.indicators:
        raise InputError(f"A group is called '{ALL_GROUPS}', like the groups together. Rename it.")
    groups = [cells.select(group=label) for label in fit.indicators]
    ids = places_of(groups[0])
    groups = [each.take(places_of(each).get_indexer(ids)) for each in groups]
    people = pd.DataFrame({label: plan.share_in(label) for label in fit.indicators}).reindex(ids)
    total = people.sum(axis=1)
    shares = people.div(total, axis=0).fillna(1 / len(groups)).to_numpy()
    own, correlations = [Precision.of(each.table) for each in groups], error_correlations(fit, ids)

    def spread(errors: list[np.ndarray]) -> np.ndarray:
        parts = shares * np.column_stack(errors)
        return np.sqrt(np.einsum("ij,ijk,ik->i", parts, correlations, parts))

    weights = sum(
        scipy.sparse.diags_array(s) @ each.weights for s, each in zip(shares.T, groups, strict=True)
    )
    estimate = weights @ cells.table["estimate"].to_numpy()
    known = {
        "mse": spread([np.sqrt(each.mse) for each in own]) ** 2,
        "lower": estimate - spread([each.below for each in own]),
        "upper": estimate + spread([each.above for each in own]),
    }
    index, support = labelled(AREAS, ids, group=ALL_GROUPS), _support(cells, plan)
    return cells.combine(
        scipy.sparse.csr_array(weights), index, support=support, known=pd.DataFrame(known)
    ), total


def changes(fit: Fit, cells: Figures, figures: Figures, start: str, end: str) -> Figures:
    """From one period or group to another, for every place that has both. Areas have their `p_value`."""
    of_areas, dimension = change(fit, start=start, end=end), across(fit) or ""
    before, after = (figures.select(**{dimension: label}) for label in (start, end))
    earlier, later = (each.table.index.droplevel(["period", "group"]) for each in (before, after))
    both = np.flatnonzero(later.isin(earlier))
    ends = before.weights[earlier.get_indexer(later[both])], after.weights[both]
    levels, places = (later[both].get_level_values(name) for name in ("level", "place"))
    known = of_areas.reindex(places).mask(np.broadcast_to((levels != AREAS)[:, None], (len(both), 5)))
    found = cells.combine(ends[1] - ends[0], labelled(levels, places), known=known)
    table = found.table.assign(p_value=known["p_value"].to_numpy())
    # A group that an area lacks has nobody there, so a gap is right as it stands.
    if dimension == "period":
        table = _with_coverage(table, cells, *ends, places_of(cells).isin(of_areas.index))
    return Figures(table, found.weights, found.errors)


def _with_coverage(
    table: pd.DataFrame,
    cells: Figures,
    before: "scipy.sparse.csr_array",
    after: "scipy.sparse.csr_array",
    has_both: np.ndarray,
) -> pd.DataFrame:
    """What a region's change owes to areas that only one period has is no change, and counts as error."""
    is_unlike = (before + after) @ ~has_both > 0
    values, size = np.where(has_both, cells.table["estimate"], 0), table["estimate"]
    with np.errstate(invalid="ignore"):
        start, end = ((means @ values) / (means @ has_both) for means in (before, after))
    shift, own = size - np.nan_to_num(end - start), Precision.of(table)
    widened = {
        "mse": own.mse + shift**2,
        "lower": size - np.hypot(own.below, Z_95 * shift),
        "upper": size + np.hypot(own.above, Z_95 * shift),
    }
    return table.assign(**{name: table[name].mask(is_unlike, each) for name, each in widened.items()})
