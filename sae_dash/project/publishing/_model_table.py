"""The active model's own estimates by area, named and flagged, for the pages that judge a model."""

import numpy as np
import pandas as pd
import scipy

from sae_dash.core import Fit
from sae_dash.core.judging import Rule, cells_of
from sae_dash.core.results import diagnostics_of
from sae_dash.figures import QUANTILE_PREFIX
from sae_dash.figures.intervals import direct_interval
from sae_dash.project.models import current_fit, kind_behind
from sae_dash.project.tables import (
    FITTED,
    Workspace,
    direct_fit,
    exposures,
    measure,
    prepare_areas,
    remembered,
)

_FEW_AREAS = 30


def rule_of(workspace: Workspace) -> Rule:
    """The one in force: the NCHS rule is for shares, and other figures go by the interval."""
    own = workspace.analysis.rule
    rule = "interval" if own.rule == "nchs" and not measure(workspace).is_share else own.rule
    return Rule(own.caution / 100, own.suppress / 100, rule)


def small_sample_notes(fit: Fit) -> list[str]:
    sampled = int(fit.estimates["sampled"].sum())
    if not kind_behind(fit).modelled or sampled >= _FEW_AREAS or fit.estimates["mse"].isna().all():
        return []
    remedy = "allow" if diagnostics_of(fit).prior else "are widened"
    return [
        f"With only {sampled} sampled areas, the variance between areas is poorly known, so the MSEs, CVs "
        f"and release flags are rough. The 95% intervals {remedy} for it."
    ]


def model_table(workspace: Workspace) -> pd.DataFrame:
    """The area table before any benchmarking."""
    return _model_table(workspace, workspace.analysis.indicator_key, rule_of(workspace)).copy(deep=False)


@remembered(*FITTED, "data.truth")
def _model_table(workspace: Workspace, key: str, rule: Rule) -> pd.DataFrame:
    table = table_of(workspace, current_fit(workspace), rule)
    return table if (true := _truth(workspace, key)) is None else table.assign(truth=true)


def table_of(workspace: Workspace, fit: Fit, rule: Rule) -> pd.DataFrame:
    """For a fit that is narrowed to the workspace's indicator, period and group."""
    areas = prepare_areas(workspace)
    table = fit.estimates.reindex(areas.ids)
    table["sampled"] = table["sampled"].fillna(False).astype(bool)
    labels = {"name": areas.names} | ({} if areas.regions is None else {"region": areas.regions})
    diagnostics = diagnostics_of(fit).areas.drop(columns=table.columns, errors="ignore").reindex(areas.ids)
    quantiles = diagnostics_of(fit).quantiles.add_prefix(QUANTILE_PREFIX).reindex(areas.ids)
    table = pd.concat([pd.DataFrame(labels), table, diagnostics, quantiles], axis=1)
    table = _with_the_survey_alone(workspace, table, rule)
    return table.assign(flag=_flags(fit, rule).reindex(areas.ids, fill_value="suppress"))


def _flags(fit: Fit, rule: Rule) -> pd.Series:
    return rule.flags(cells_of(fit, joint=False).table).set_axis(fit.estimates.index)


def _with_the_survey_alone(workspace: Workspace, table: pd.DataFrame, rule: Rule) -> pd.DataFrame:
    """The direct estimates' own intervals, and the flags that they would get."""
    shown, sizes = measure(workspace), prepare_areas(workspace).sizes
    if workspace.data.kind == "unit":
        fit = direct_fit(workspace, workspace.analysis.model.indicator)
        own = fit.estimates.assign(flag=_flags(fit, rule)).reindex(table.index).where(table["direct"].notna())
        table = table.assign(direct_lower=own["lower"], direct_upper=own["upper"], direct_flag=own["flag"])
    elif workspace.data.is_counted and sizes is not None:
        lower, upper = _exact_limits(
            table["direct"], exposures(sizes, workspace.data.columns), shown.is_share
        )
        table = table.assign(direct_lower=lower, direct_upper=upper)
    lower, upper = direct_interval(table, shown)
    if "direct_flag" not in table:
        share = table["direct"]
        alone = pd.DataFrame({"estimate": share, "cv": table["direct_cv"], "lower": lower, "upper": upper})
        if sizes is not None:
            effective = (share * (1 - share) / table["direct_mse"]).where(lambda size: size > 0)
            alone = alone.assign(n=sizes, n_eff=effective, freedom=np.inf)
        table = table.assign(direct_flag=rule.flags(alone))
    # A variance of zero comes from a sample too small to vary, and is no sign of a reliable figure.
    return table.assign(direct_flag=table["direct_flag"].where((table["direct_mse"] > 0) | (upper > lower)))


def _exact_limits(rate: pd.Series, exposure: pd.Series, is_share: bool) -> tuple[pd.Series, pd.Series]:
    """Clopper-Pearson 95% limits for a share, and Garwood's for a rate: normal ones reach below zero."""
    count = rate * exposure
    if is_share:
        rest = (1 - rate) * exposure
        lower = scipy.special.betaincinv(count, rest + 1, 0.025)
        upper = scipy.special.betaincinv(count + 1, rest, 0.975).mask(rate == 1, 1.0)
    else:
        lower = scipy.special.gammaincinv(count, 0.025) / exposure
        upper = scipy.special.gammaincinv(count + 1, 0.975) / exposure
    return lower.mask(rate == 0, 0.0), upper


def _truth(workspace: Workspace, key: str) -> pd.Series | None:
    """A simulated example's true values of the indicator."""
    data, known = workspace.data, workspace.data.truth
    column = known.columns.get(":".join((key, *data.shown))) if known else None
    if known is None or column is None:
        return None
    if (
        data.kind == "unit"
        and column in ("head_count", "poverty_gap")
        and data.design.threshold != known.threshold
    ) or data.design.line_column:
        return None
    table = workspace.read(known.file)
    values = table.numbers(column).set_axis(table.text(known.id)).reindex(prepare_areas(workspace).ids)
    return values if values.notna().all() else None
