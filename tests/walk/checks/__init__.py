"""What must hold after every step. A check takes the scene and a `Findings`."""

import traceback

from ..scene import Unavailable
from . import disclosure, documents, files, history, pages, releases, repeatable, totals
from .findings import Findings

__all__ = ["Findings", "check", "history", "releases", "repeatable"]

ALWAYS = (pages.draw, pages.keep_their_controls, files.of_all_indicators)
WHEN_READY = (
    files.downloads_work,
    files.agree,
    files.follow_the_rule,
    files.changes_are_differences,
    files.atlas_agrees,
    files.script_agrees,
    documents.report_agrees,
    documents.briefing_agrees,
    documents.classes_agree,
    pages.agree,
    releases.can_be_made,
    totals.are_weighted_means,
    totals.meet_their_targets,
    disclosure.outputs_hide_the_suppressed,
    disclosure.map_hides_the_suppressed,
    disclosure.totals_are_withheld_alike,
    repeatable.cold_is_as_warm,  # last, as it empties the cache
)


def check(scene, findings):
    for each in (*ALWAYS, *WHEN_READY * scene.is_ready):
        try:
            each(scene, findings)
        except Unavailable:
            continue
        except Exception:
            findings.expect(False, f"{each.__name__} can read the outputs", traceback.format_exc(limit=-2))
