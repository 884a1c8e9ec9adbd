"""Regions and the whole from the survey alone."""

import pandas as pd

from sae_dash import core
from sae_dash.core.survey import split_indicator
from sae_dash.core.totals import ALL_AREAS
from sae_dash.project.tables import AREAS, Workspace, direct_inputs, prepare_areas, remembered


@remembered(*AREAS)
def direct_by_region(workspace: Workspace) -> pd.DataFrame:
    """The survey's own estimates for each region and for the listed areas together."""
    indicator, line = split_indicator(workspace.analysis.model.indicator)
    (data, arguments), areas = direct_inputs(workspace, line), prepare_areas(workspace)
    id, everywhere = arguments["domains"], pd.Series(ALL_AREAS, areas.ids)
    parts = []
    for regions in ([] if areas.regions is None else [areas.regions]) + [everywhere]:
        regrouped = data.assign(**{id: data[id].map(regions).fillna("")})
        parts.append(core.direct(data=regrouped, indicators=indicator, **arguments).estimates.loc[indicator])
    return pd.concat(parts).drop(index="", errors="ignore")
