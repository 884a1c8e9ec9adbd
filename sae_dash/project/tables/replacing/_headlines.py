"""Each indicator's direct estimate for all areas, by which to tell what a new file has done to it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from sae_dash import core
from sae_dash.core import InputError
from sae_dash.core.survey import split_indicator
from sae_dash.project.state import Headline, subject_ids

from .._areas import prepare_areas
from .._ids import reference_ids
from .._layers import groups
from .._measure import measure
from .._memory import remembered
from .._parts import DIRECT
from .._periods import periods
from .._units import direct_inputs
from .._workspace import Workspace

# What only the variances need.
_OF_THE_VARIANCE = ("strata", "clusters", "fpc", "replicate_weights", "replicate_scale", "variance", "B")


def headlines(workspace: Workspace, measures: Mapping[str, str] | None = None) -> Iterator[Headline]:
    """In the latest period, for the indicators that have one. `measures` says of what, by indicator."""
    for id in subject_ids(workspace.analysis):
        with suppress(InputError):
            own = turned_to(workspace, id, (measures or {}).get(id))
            own = own.in_period(next(reversed(periods(own)), None))
            for group in (groups(own) if own.data.kind == "area" else []) or [""]:
                value, basis = _of_all_areas(own.in_group(group or None))
                if np.isfinite(value):
                    yield Headline(
                        subject=id,
                        measure=own.analysis.model.indicator,
                        period=own.data.period or "",
                        group=group,
                        basis=basis,
                        is_share=measure(own).is_share,
                        value=value,
                    )


def turned_to(workspace: Workspace, id: str, name: str | None) -> Workspace:
    own = workspace.for_subject(id).whole()
    own = own.for_model(own.analysis.chosen)
    return own.for_measure(name) if name in own.data.design.indicators else own


def _of_all_areas(workspace: Workspace) -> tuple[float, str]:
    if workspace.data.kind == "unit":
        return _of_all_units(workspace, workspace.analysis.model.indicator), ""
    areas = prepare_areas(workspace)
    direct = areas.direct.dropna()
    weights = None if areas.population is None else areas.population[direct.index]
    if weights is None or not ((weights >= 0).all() and weights.sum() > 0):
        return float(direct.mean()), "the plain mean of the areas"
    return float(np.average(direct, weights=weights)), "weighted by population"


@remembered(*DIRECT)
def _of_all_units(workspace: Workspace, indicator: str) -> float:
    name, line = split_indicator(indicator)
    data, given = direct_inputs(workspace, line)
    arguments = {key: value for key, value in given.items() if key not in _OF_THE_VARIANCE}
    arguments |= {} if indicator == "ratio" else {"denominator": None}
    is_listed = data[given["domains"]].isin(reference_ids(workspace))
    data = data.assign(**{given["domains"]: np.where(is_listed, "listed", "other")})
    estimates = core.direct(data=data, indicators=name, B=2, **arguments).indicator(name).estimates
    return float(estimates["estimate"].get("listed", np.nan))
