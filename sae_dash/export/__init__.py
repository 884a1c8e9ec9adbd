"""Results -> xlsx, ods, csv, GeoPackage, GeoJSON, the report and the briefing.

Private: names here can change in any release.
"""

from sae_dash.figures.text import ALL_GROUPS

from . import posterior
from .briefing import briefing_html
from .change import Change
from .collection import Collection, Office, collection_csv, collection_xlsx
from .collection_report import collection_report
from .delimited import FORMULA_START, change_csv_bytes, csv_bytes, frame_csv
from .geographic import geojson_bytes, geopackage_bytes
from .geographic_collection import collection_geopackage
from .ods import ods_bytes
from .priors import SCALE_WORDS, prior_as_said
from .publication import Publication
from .report import report_html
from .words import headline, rule_in_words, rule_settings
from .xlsx import xlsx_bytes

__all__ = [
    "ALL_GROUPS",
    "FORMULA_START",
    "SCALE_WORDS",
    "Change",
    "Collection",
    "Office",
    "Publication",
    "briefing_html",
    "change_csv_bytes",
    "collection_csv",
    "collection_geopackage",
    "collection_report",
    "collection_xlsx",
    "csv_bytes",
    "frame_csv",
    "geojson_bytes",
    "geopackage_bytes",
    "headline",
    "ods_bytes",
    "posterior",
    "prior_as_said",
    "report_html",
    "rule_in_words",
    "rule_settings",
    "xlsx_bytes",
]
