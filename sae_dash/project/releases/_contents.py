"""What goes into a release's bundle."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

from sae_dash import __version__
from sae_dash.export import Publication, Release, briefing_html, edition
from sae_dash.export.atlas import Link, atlas_files
from sae_dash.language import gettext as _
from sae_dash.language import say
from sae_dash.project.publishing import Indicator, every_output
from sae_dash.project.state import FORMAT
from sae_dash.project.tables import Workspace

from ._bundle import BRIEFING, Record

# Of each pair, the first that the release has.
_LINKED = {
    edition.WORKBOOK: ("all-indicators.xlsx", "estimates.xlsx"),
    edition.REPORT: ("all-indicators.html", "report.html"),
    "CSV": ("all-indicators.csv", "estimates.csv"),
}
# Map layers repeat the boundaries, which can be large, so only the public ones are kept.
_KEPT_IN_FULL = (".xlsx", ".csv", ".html")


def record_of(
    workspace: Workspace, every: Release, name: str, date: datetime.date, doubts: Sequence[str]
) -> Record:
    return Record(
        name=name,
        date=date,
        version=__version__,
        indicators=every.titles(),
        data=list(dict.fromkeys(workspace.data.files())),
        doubts=list(doubts),
        settings={"format": FORMAT, "analysis": workspace.analysis.model_dump(mode="json")},
    )


def public_pages(own: Publication, every: Release, downloads: Sequence[str] = ()) -> dict[str, bytes]:
    """The briefing and the atlas. Their links are relative, so they work at any address, or on a disk."""
    offered = {say(label): [n for n in names if n in downloads] for label, names in _LINKED.items()}
    briefing = briefing_html(
        own,
        atlas=Link(_("Atlas of all the figures"), "atlas/index.html"),
        downloads=[(label, names[0]) for label, names in offered.items() if names],
    )
    atlas = atlas_files(every, Link(_("Briefing"), f"../{BRIEFING}"))
    return {BRIEFING: briefing.encode()} | {f"atlas/{name}": content for name, content in atlas.items()}


def public_files(own: Publication, every: Release, lead: Indicator, workspace: Workspace) -> dict[str, bytes]:
    own, every = _for_readers(own, every, public=True)
    files = every_output(own, every, lead, workspace)
    return files | public_pages(own, every, list(files))


def confidential_files(
    own: Publication, every: Release, lead: Indicator, workspace: Workspace
) -> dict[str, bytes]:
    own, every = _for_readers(own, every, public=False)
    return every_output(own, every, lead, workspace, lambda name: name.endswith(_KEPT_IN_FULL))


def _for_readers(own: Publication, every: Release, *, public: bool) -> tuple[Publication, Release]:
    indicators = [replace(each, public=public) for each in every.indicators]
    return replace(own, public=public), replace(every, indicators=indicators)
