"""An indicator's one table of figures, from its stored fit and whatever is known of the joint errors."""

from dataclasses import dataclass, replace

import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.judging import Plan, Rule, Tabulation, cells_of, judged, with_sums
from sae_dash.core.results import Covariance, kept_errors
from sae_dash.core.totals import Errors
from sae_dash.project.models import stored, traits_of, with_its_inputs
from sae_dash.project.tables import Parts, Workspace, all_but, own_words, remembered

from ._indicators import Indicator
from ._model_table import rule_of
from ._plan import benchmarked_layers, cannot_benchmark, plan_of, with_benchmarks

OF_THE_MODEL: Parts = ("data", "models", "active", "results", "change", own_words)
AS_PUBLISHED: Parts = (*OF_THE_MODEL, "indicators", "exceptions", *all_but("release", "public"))


@dataclass(frozen=True, eq=False)
class OwnFigures:
    """The model's own, before any benchmarking.

    Attributes:
        obstacles: By period or group, why its areas cannot be added up.
        is_joint: The errors' covariances are known, or need no job.
        has_errors: So are those of the regions, at least.
    """

    plan: Plan
    tabulation: Tabulation
    obstacles: dict[str, InputError]
    is_joint: bool
    notes: tuple[str, ...] = ()
    has_errors: bool = False


def own_figures(indicator: Indicator) -> OwnFigures:
    return _own_figures(indicator.workspace if indicator.response else indicator.latest, indicator.response)


def _weight(own: OwnFigures) -> int:
    figures = own.tabulation.figures
    return 400 * len(figures.table) + figures.errors.covariance.shared.nbytes


@remembered(*OF_THE_MODEL, weigh=_weight)
def _own_figures(workspace: Workspace, response: str) -> OwnFigures:
    indicator = Indicator(workspace, response)
    fit, (plan, obstacles) = indicator.fit(), plan_of(indicator)
    is_instant = traits_of(workspace.analysis.model).instant_totals
    job = {} if is_instant else stored(workspace, "aggregate") or {}
    try:
        cells = cells_of(with_its_inputs(workspace, fit) if is_instant else fit, joint=is_instant)
        if "errors" in job:
            cells = replace(cells, errors=Errors(cells.errors.cells, Covariance.from_frame(job["errors"])))
        found = with_sums(fit, cells, plan, job.get("table"))
        cells.errors.covariance  # noqa: B018 - drawn now, so that a refusal is met here
    except InputError as fault:
        plan, obstacles = (
            replace(plan, share=None, all_groups=False),
            dict.fromkeys(indicator.layers(), fault),
        )
        return OwnFigures(plan, with_sums(fit, cells_of(fit, joint=False), plan), _plain(obstacles), False)
    is_joint = is_instant or "errors" in job or kept_errors(fit) is not None
    notes = (*cells.errors.notes, *job.get("notes", ()))
    return OwnFigures(plan, found, _plain(obstacles), is_joint, notes, is_joint or bool(job))


def _plain(obstacles: dict[str, InputError]) -> dict[str, InputError]:
    """Without their frames, which would keep tables alive."""
    return {label: fault.with_traceback(None) for label, fault in obstacles.items()}


def rule_for(indicator: Indicator) -> Rule:
    own = indicator.latest
    if indicator.response:
        analysis = own.analysis
        exceptions = {analysis.model.indicator: analysis.exceptions.get(indicator.response, analysis.release)}
        own = own.with_analysis(analysis.model_copy(update={"exceptions": exceptions}))
    return rule_of(own)


def published_plan(indicator: Indicator) -> Plan:
    own = own_figures(indicator)
    return with_benchmarks(own.plan, indicator, own.obstacles)


def judged_figures(indicator: Indicator, plan: Plan) -> Tabulation:
    try:
        return judged(indicator.fit(), own_figures(indicator).tabulation, plan, rule_for(indicator))
    except InputError as fault:
        raise cannot_benchmark(fault) from None


def check_benchmark(indicator: Indicator, label: str) -> None:
    """Refuses that of one period or group, whatever state the others are in."""
    own = own_figures(indicator)
    judged_figures(indicator, with_benchmarks(own.plan, indicator, own.obstacles, only=label))


def judged_cells(indicator: Indicator) -> pd.DataFrame:
    """The areas of every period or group as they are published, sparing the joint errors where it can."""
    fit = indicator.fit()
    if benchmarked_layers(indicator):
        return judged_figures(indicator, published_plan(indicator)).figures.table[: len(fit.estimates)]
    plan = replace(plan_of(indicator)[0], change=None)
    return judged(fit, Tabulation(cells_of(fit, joint=False)), plan, rule_for(indicator)).figures.table
