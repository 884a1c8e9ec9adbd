"""The draft against a stored release."""

from dataclasses import replace
from typing import TypeVar

from sae_dash.export import Publication, Release, Revisions, revision_sheets
from sae_dash.project.publishing import figures_table, revisions
from sae_dash.project.tables import Workspace

from ._bundle import Bundle

Published = TypeVar("Published", Publication, Release)


def revisions_against(earlier: Bundle, draft: Release, workspace: Workspace) -> Revisions:
    return revisions(earlier.snapshot(), figures_table(draft, workspace.analysis), workspace.analysis)


def revised(draft: Published, workspace: Workspace, earlier: Bundle | None) -> Published:
    """With the comparison as further sheets of its full workbook."""
    if earlier is None:
        return draft
    if isinstance(draft, Release):
        found = revisions_against(earlier, draft, workspace)
    else:
        found = revisions_against(earlier, Release(draft.project, [draft]), workspace).only(draft.key)
    return replace(draft, confidential_sheets=revision_sheets(found))
