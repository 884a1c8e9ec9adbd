"""Releases that stay as they were: all that readers get, made once and stored as one bundle."""

from ._bundle import BRIEFING, CONFIDENTIAL, PUBLIC, Bundle, Record, stored_bundle
from ._checklist import Point, checklist
from ._earlier_links import freeze_links
from ._preview import TASK, Preview, make_preview, preview_of, publish
from ._revised import revised, revisions_against

__all__ = [
    "BRIEFING",
    "CONFIDENTIAL",
    "PUBLIC",
    "TASK",
    "Bundle",
    "Point",
    "Preview",
    "Record",
    "checklist",
    "freeze_links",
    "make_preview",
    "preview_of",
    "publish",
    "revised",
    "revisions_against",
    "stored_bundle",
]
