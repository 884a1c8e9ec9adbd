"""Settings that the user returns to find the results that they had."""

from collections.abc import Iterator
from contextlib import suppress

from sae_dash.core import InputError
from sae_dash.project.state import Analysis, subject_ids, with_subject
from sae_dash.project.tables import Workspace

from ._kinds import traits_of
from ._tasks import Work, work_for


def with_found_results(before: Analysis, workspace: Workspace) -> Analysis:
    """Only where a result was asked for. The history keeps their files."""
    analysis = workspace.analysis
    for id in subject_ids(analysis) if analysis.data != before.data else [analysis.subject]:
        own = workspace.for_subject(id)
        asked, found = own.analysis.results, {}
        with suppress(InputError):
            for work in _possible(own):
                if asked.get(work.slot, work.key) != work.key and own.files.result(work.key):
                    found[work.slot] = work.key
        if found and id in subject_ids(before):
            # One that these settings could have had already was undone, and another edit leaves it so.
            with suppress(InputError):
                for work in _possible(workspace.with_analysis(before).for_subject(id)):
                    if found.get(work.slot) == work.key:
                        del found[work.slot]
        if found:
            analysis = with_subject(analysis, own.analysis.model_copy(update={"results": asked | found}))
    return analysis


def _possible(workspace: Workspace) -> Iterator[Work]:
    asked = {tuple(slot.split(":")[:2]) for slot in workspace.analysis.results}
    for id, model in workspace.analysis.models.items():
        own = workspace.for_model(id)
        yield from (work_for(own, task) for task in ("fit", "criteria") if (task, id) in asked)
        if ("aggregate", id) in asked:
            measures = (
                own.analysis.fitted_indicators if traits_of(model).all_indicators else [model.indicator]
            )
            yield from (work_for(own.for_measure(name), "aggregate") for name in measures)
    if ("selection",) in asked:
        yield work_for(workspace, "selection")
