"""Links from before there were releases followed the draft. Each is frozen on what it showed."""

import datetime
import io
from dataclasses import replace

from sae_dash.core import InputError
from sae_dash.export import Definition, Publication
from sae_dash.project.publishing import (
    figures_table,
    in_its_language,
    indicator_called,
    indicators_of,
    publication,
    release,
)
from sae_dash.project.state import Busy, DiskFull, Project, PublishedRelease, Store, subject_ids
from sae_dash.project.tables import Workspace

from ._bundle import PUBLIC, bundled
from ._contents import public_pages, record_of

_NAME = "The earlier link"


def freeze_links(store: Store, id: str) -> Project:
    """Whatever may change the project calls this first, and waits for it."""
    with store.lock(id, "links"):
        project = store.load(id)
        if not any(link.follows_draft for link in project.links):
            return project
        try:
            frozen = _frozen(store, project)
        except (Busy, DiskFull):
            raise
        except InputError:  # it showed no figures, and shows none until its owner moves it
            frozen = None

        def change(project: Project) -> Project:
            project = project.with_release(frozen) if frozen else project
            for link in project.links:
                if link.follows_draft:
                    project = project.linked(frozen.number if frozen else None, link.token)
            return project

        return store.amend(id, change)


def _frozen(store: Store, project: Project) -> PublishedRelease:
    workspace, date = Workspace(project.analysis, store.folder(project.id)), project.updated.date()
    with in_its_language(workspace):
        own = _as_it_was(publication(indicator_called(workspace, None), project.name))
        every = release(workspace, project.name, _never_shown(workspace))
        every = replace(every, indicators=[_as_it_was(each) for each in every.indicators])
        pages = public_pages(replace(own, label=own.change.end if own.change else None), every)
        content = bundled(
            record_of(workspace, every, _NAME, date, ()),
            figures_table(every, workspace.analysis),
            {PUBLIC: pages},
        )
    return PublishedRelease(
        number=project.next_number,
        name=_NAME,
        date=date,
        digest=workspace.files.add_release(io.BytesIO(content)),
        by=project.owner,
        at=datetime.datetime.now(datetime.UTC),
    )


def _never_shown(workspace: Workspace) -> list[str]:
    """Such a link had one measure of a poverty map, and one response of a multivariate model."""
    shown = {indicator_called(workspace.for_subject(id), None).key for id in subject_ids(workspace.analysis)}
    return [each.key for each in indicators_of(workspace) if each.key not in shown]


def _as_it_was(own: Publication) -> Publication:
    """Nobody has read the definitions that are filled in now."""
    return replace(own, definition=Definition())
