"""The files that can be written: of one indicator, and of the whole release."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from sae_dash import export
from sae_dash.export import Publication, Release
from sae_dash.export.atlas import atlas_zip
from sae_dash.project.models import layers_of
from sae_dash.project.tables import Workspace, geography

from ._indicators import Indicator, indicators_of
from ._release import outlines_of
from ._script import script_bundle

PROJECT_FILE = "project.saedash"
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_GEOPACKAGE = "application/geopackage+sqlite3"


@dataclass(frozen=True)
class Output:
    media_type: str
    write: Callable[[Publication, Indicator], bytes]
    applies: Callable[[Workspace], bool] = lambda workspace: True
    has_rows: bool = False  # of the uploaded data


@dataclass(frozen=True)
class SetOutput:
    media_type: str
    write: Callable[[Release, Workspace], bytes]
    applies: Callable[[Workspace], bool]


def _has_map(workspace: Workspace) -> bool:
    return outlines_of(workspace) is not None


def has_several(workspace: Workspace) -> bool:
    return bool(workspace.analysis.others) or len(list(islice(indicators_of(workspace), 2))) > 1


OUTPUTS = {
    "estimates.xlsx": Output(_XLSX, lambda own, _: export.xlsx_bytes(own)),
    "estimates.ods": Output(
        "application/vnd.oasis.opendocument.spreadsheet", lambda own, _: export.ods_bytes(own)
    ),
    "estimates.csv": Output("text/csv", lambda own, _: export.csv_bytes(own)),
    "change.csv": Output(
        "text/csv", lambda own, _: export.change_csv_bytes(own), lambda workspace: bool(layers_of(workspace))
    ),
    "report.html": Output("text/html", lambda own, _: export.report_html(own).encode()),
    "estimates.gpkg": Output(
        _GEOPACKAGE,
        lambda own, indicator: export.geopackage_bytes(own, geography.shapes(indicator.latest)),
        _has_map,
    ),
    "estimates.geojson": Output(
        "application/geo+json",
        lambda own, indicator: export.geojson_bytes(own, geography.shapes(indicator.latest)),
        _has_map,
    ),
    "script.zip": Output("application/zip", lambda _, indicator: script_bundle(indicator), has_rows=True),
}
SET_OUTPUTS = {
    "all-indicators.xlsx": SetOutput(_XLSX, lambda every, _: export.collection_xlsx(every), has_several),
    "all-indicators.csv": SetOutput("text/csv", lambda every, _: export.collection_csv(every), has_several),
    "all-indicators.html": SetOutput(
        "text/html", lambda every, _: export.collection_report(every).encode(), has_several
    ),
    "all-indicators.gpkg": SetOutput(
        _GEOPACKAGE,
        lambda every, workspace: export.collection_geopackage(every, geography.shapes(workspace)),
        lambda workspace: has_several(workspace) and _has_map(workspace),
    ),
    "atlas.zip": SetOutput("application/zip", lambda every, _: atlas_zip(every), lambda _: True),
}


def every_output(
    own: Publication | None,
    every: Release,
    lead: Indicator,
    workspace: Workspace,
    is_wanted: Callable[[str], bool] = lambda name: True,
) -> dict[str, bytes]:
    """By name: the files of the leading indicator, whose figures are `own`, and those of all."""
    made = {}
    for name, output in OUTPUTS.items():
        if (
            own
            and is_wanted(name)
            and output.applies(lead.workspace)
            and not (own.public and output.has_rows)
        ):
            made[name] = output.write(own, lead)
    for name, of_all in SET_OUTPUTS.items():
        if is_wanted(name) and of_all.applies(workspace):
            made[name] = of_all.write(every, workspace)
    return made


def file_name(project: str, name: str) -> str:
    """Safe in a header and on any file system, whatever the project is called."""
    stem = re.sub(r"[\W_]+", "-", project).strip("-").lower()[:60]
    return f"{stem}-{name}" if stem else name
