"""Results -> xlsx, ods, csv, GeoPackage, GeoJSON, the report and the briefing.

Private: names here can change in any release.
"""

from . import posterior
from .briefing import briefing_html
from .change import Change
from .definition import Definition
from .delimited import FORMULA_START, change_csv_bytes, csv_bytes, frame_csv
from .digits import cell_format, count_digits, finest
from .edition import DOWNLOADS, NOTHING_YET, REPORT, WORKBOOK, Edition
from .geographic import geojson_bytes, geopackage_bytes
from .geographic_collection import collection_geopackage
from .ods import ods_bytes
from .priors import SCALE_WORDS, prior_as_said
from .publication import Publication
from .release import Office, Release, collection_csv, collection_xlsx
from .release_report import collection_report
from .report import report_html
from .results import LEVELS, Level, Results, Slice
from .revisions import RevisedIndicator, Revisions, revision_sheets, revisions_xlsx
from .words import headline, order_in_words, rule_in_words, rule_settings
from .xlsx import xlsx_bytes

__all__ = [
    "DOWNLOADS",
    "FORMULA_START",
    "LEVELS",
    "NOTHING_YET",
    "REPORT",
    "SCALE_WORDS",
    "WORKBOOK",
    "Change",
    "Definition",
    "Edition",
    "Level",
    "Office",
    "Publication",
    "Release",
    "Results",
    "RevisedIndicator",
    "Revisions",
    "Slice",
    "briefing_html",
    "cell_format",
    "change_csv_bytes",
    "collection_csv",
    "collection_geopackage",
    "collection_report",
    "collection_xlsx",
    "count_digits",
    "csv_bytes",
    "finest",
    "frame_csv",
    "geojson_bytes",
    "geopackage_bytes",
    "headline",
    "ods_bytes",
    "order_in_words",
    "posterior",
    "prior_as_said",
    "report_html",
    "revision_sheets",
    "revisions_xlsx",
    "rule_in_words",
    "rule_settings",
    "xlsx_bytes",
]
