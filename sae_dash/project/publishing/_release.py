"""The release: every indicator's figures, with the words that go with them, in the language in force."""

import os
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from sae_dash.core import Fit, InputError
from sae_dash.core.inputs import among
from sae_dash.export import Office, Publication, Release, Results
from sae_dash.language import speaking
from sae_dash.project.models import coefficient_in_words, kind_of, method_in_words, shown_name
from sae_dash.project.tables import Workspace, column_names, geography, lasting_label, measure, prepare_areas
from sae_dash.project.tables.preparation import ColumnNames
from sae_dash.readers import MachineFault

from ._comparison import Candidate, candidates, comparison
from ._definitions import definition_of
from ._doubts import bias_findings, doubts_about
from ._gains import gains_table
from ._indicators import Indicator, indicator_called, indicators_of
from ._model_table import small_sample_notes
from ._overview import indicator_title
from ._record import data_notes, settings_of
from ._results import results_of

_MOST_THREADS = 4


def release(workspace: Workspace, project: str, left_out: Collection[str] = ()) -> Release:
    """An indicator without current results is listed as missing. If none has any, that is refused."""
    indicators = [each for each in indicators_of(workspace) if each.key not in left_out]
    _work_out_side_by_side(indicators)
    found, missing, first_fault = [], {}, None
    for indicator in indicators:
        try:
            found.append(_publication(indicator, project))
        except MachineFault:  # or an indicator would be missing by chance
            raise
        except InputError as fault:
            missing[indicator_title(indicator)], first_fault = str(fault), first_fault or fault
    if first_fault and not found:
        raise first_fault
    settings = workspace.analysis.publisher
    logo = settings.logo and workspace.files.file(settings.logo.digest, settings.logo.name).read_bytes()
    office = Office(settings.office, settings.accent, logo or None)
    return Release(project, found, missing, office, indicator_called(workspace, None).key)


def _work_out_side_by_side(indicators: list[Indicator]) -> None:
    """Drawing the joint errors is most of the work, and leaves Python's lock free. It is remembered."""

    def work_out(indicator: Indicator) -> None:
        with suppress(InputError):  # it is met again, and reported
            results_of(indicator)

    work_out(indicators[0])  # alone, so that the files that they share are read once
    with ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1)) as threads:
        list(threads.map(work_out, indicators[1:]))


def publication(indicator: Indicator, project: str) -> Publication:
    """One indicator of the release, for its own outputs, which also compare its models."""
    found = _publication(indicator, project)
    if indicator.response:
        return found
    names = column_names(indicator.latest)
    models = comparison(indicator.latest, [_named(each, names) for each in candidates(indicator.latest)])
    return replace(found, models=models.reset_index(drop=True) if len(models) > 1 else None)


def _named(model: Candidate, names: ColumnNames) -> Candidate:
    """A model's description has the columns that it borrows from."""
    companions = tuple(map(names, model.settings.companions))
    return replace(model, settings=model.settings.model_copy(update={"companions": companions}))


def _publication(indicator: Indicator, project: str) -> Publication:
    results, own, fit = results_of(indicator), indicator.latest, indicator.fit()
    fit = fit.indicator(fit.indicators[-1]) if results.across else fit
    analysis, settings = own.analysis, own.analysis.indicator
    names = column_names(own)
    return Publication(
        project=project,
        key=indicator.key,
        undated=measure(own).without(results.across),
        definition=definition_of(indicator),
        results=results,
        fit=replace(fit, notes=tuple(prepare_areas(own).by_name(fit.notes))),
        model_name=shown_name(analysis.model),
        doubts=doubts_about(indicator),
        bias_finding=bias_findings(indicator),
        method=method_in_words(fit, names),
        term_names=_term_names(fit, names),
        modelled=kind_of(analysis.model).modelled,
        credit=own.data.credit,
        geojson=outlines_of(own),
        further_map=settings.map.model_dump() if settings.map else None,
        gains=_gains(indicator, names),
        public=analysis.release.public,
        better=settings.better,
        office=analysis.publisher.office,
        **_in_english(indicator, fit, results),
    )


def _term_names(fit: Fit, names: ColumnNames) -> dict[str, str]:
    of_parameters = [name.partition("[")[2][:-1] for name in fit.parameters]  # sigma2_u[income]
    terms = filter(None, [*fit.coefficients.index, *of_parameters])
    return {term: coefficient_in_words(term, names) for term in terms if term != "Intercept"}


def _gains(indicator: Indicator, names: ColumnNames) -> pd.DataFrame | None:
    table = gains_table(indicator.workspace)
    return None if table is None else table.assign(**{table.columns[0]: table.index.map(names)})


def outlines_of(workspace: Workspace) -> dict | None:
    """None where there is no map; the Map page says why."""
    try:
        if among(prepare_areas(workspace).ids, geography.shapes(workspace).index).any():
            return geography.outlines(workspace)
    except InputError as fault:
        if isinstance(fault, MachineFault):  # or an output would lack its maps by chance
            raise
    return None


def benchmark_notes(results: Results) -> list[str]:
    return [
        f"{label}: " * bool(label) + note
        for label, notes in results.benchmark_notes.items()
        for note in notes
    ]


@speaking("en")
def _in_english(indicator: Indicator, fit: Fit, results: Results) -> dict[str, Any]:
    """The technical notes quote the core, which has no other language."""
    own = indicator.latest
    return {
        "settings": settings_of(indicator, fit),
        "data_notes": [*data_notes(own), *small_sample_notes(fit)],
        "benchmark_notes": benchmark_notes(results),
        "english_label": lasting_label(own, results.across),
    }
