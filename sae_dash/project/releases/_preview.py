"""The next release. Its preview is the finished bundle, and publishing stores those very bytes."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

from sae_dash import __version__
from sae_dash.core import InputError
from sae_dash.core.numerics import Progress
from sae_dash.export.edition import Edition
from sae_dash.project.publishing import (
    Indicator,
    figures_table,
    in_its_language,
    indicator_called,
    indicators_of,
    publication,
    release,
)
from sae_dash.project.state import Analysis, Folder, Project, PublishedRelease, Store, essence
from sae_dash.project.tables import Workspace, fingerprint

from ._bundle import CONFIDENTIAL, PUBLIC, Bundle, bundled
from ._checklist import checklist
from ._contents import confidential_files, public_files, record_of
from ._revised import revised

TASK = "release"


@dataclass(frozen=True)
class Preview:
    """`key` stands for all that goes into it, so one that is found under its key is up to date."""

    key: str
    name: str
    date: datetime.date
    indicators: list[Indicator]
    arguments: dict[str, Any]  # of the job that makes it
    bundle: Bundle | None


def preview_of(project: Project, folder: Folder) -> Preview:
    analysis, wanted = project.analysis, project.analysis.next_release
    name, date = wanted.name or _usual_name(project), wanted.date or datetime.date.today()
    about = {
        "project": project.name,
        "name": name,
        "date": date.isoformat(),
        "earlier": project.releases[-1].digest if project.releases else None,
    }
    stamps = folder.stamps(analysis.result_keys())
    key = fingerprint(TASK, __version__, about, essence(analysis), stamps)
    arguments = about | {"key": key, "analysis": analysis.model_dump(mode="json")}
    path, indicators = folder.result(key), _included(Workspace(analysis, folder))
    folder.touch((), [key])  # no analysis names it, so it lasts for as long as it is looked at
    return Preview(key, name, date, indicators, arguments, Bundle(path) if path else None)


def _usual_name(project: Project) -> str:
    taken, first = {release.name.casefold() for release in project.releases}, project.next_number
    return next(
        n for k in range(first, first + len(taken) + 1) if (n := f"Release {k}").casefold() not in taken
    )


def _included(workspace: Workspace) -> list[Indicator]:
    """The one that leads comes first."""
    left_out, main = workspace.analysis.next_release.left_out, indicator_called(workspace, None).key
    included = [each for each in indicators_of(workspace) if each.key not in left_out]
    return sorted(included, key=lambda each: each.key != main)


def make_preview(folder: Folder, arguments: dict[str, Any], progress: Progress) -> None:
    workspace = Workspace(Analysis.model_validate(arguments["analysis"]), folder)
    indicators, project = _included(workspace), arguments["project"]
    edition = Edition(arguments["name"], datetime.date.fromisoformat(arguments["date"]))
    points = checklist(workspace, indicators)
    if obstacle := next((point for point in points if point.blocks), None):
        raise InputError(obstacle.text)
    earlier = arguments["earlier"] and Bundle(folder.release(arguments["earlier"]))
    with in_its_language(workspace):
        every = release(workspace, project, workspace.analysis.next_release.left_out)
        if every.missing:
            raise InputError(" ".join(f"{title}: {why}" for title, why in every.missing.items()))
        every = replace(
            every, edition=edition, indicators=[replace(e, edition=edition) for e in every.indicators]
        )
        own = replace(publication(indicators[0], project), edition=edition)
        progress(1, 3)
        parts = {PUBLIC: public_files(own, every, indicators[0], workspace)}
        progress(2, 3)
        full = revised(own, workspace, earlier), revised(every, workspace, earlier)
        parts[CONFIDENTIAL] = confidential_files(*full, indicators[0], workspace)
        record = record_of(workspace, every, edition.name, edition.date, [point.text for point in points])
        folder.write_result(
            arguments["key"], bundled(record, figures_table(every, workspace.analysis), parts)
        )


def publish(store: Store, id: str, key: str, user: str) -> PublishedRelease:
    """The preview that the user saw. The bundle is stored first, so a crash leaves all or nothing."""
    folder = store.folder(id)

    def published(project: Project) -> Project:
        preview = preview_of(project, folder)
        if preview.key != key or preview.bundle is None:
            raise InputError("The project has changed since that preview was made. Prepare it again.")
        preview.bundle.record()  # which refuses a damaged one
        with preview.bundle.path.open("rb") as stream:
            digest = folder.add_release(stream)
        now, number = datetime.datetime.now(datetime.UTC), project.next_number
        return project.with_release(
            PublishedRelease(
                number=number, name=preview.name, date=preview.date, digest=digest, by=user, at=now
            )
        )

    return store.amend(id, published).releases[-1]
