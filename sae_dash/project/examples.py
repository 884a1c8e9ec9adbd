"""The bundled examples, as finished projects."""

import hashlib
import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from sae_dash.core.survey import INDICATORS

from .models import Task, asked_for, completed, new_analysis, perform
from .state import Analysis, Project, Store, StoredFile, View, edited
from .tables import Workspace

_Stored = Callable[[str], dict[str, str]]
_GEORGIA_CREDIT = (
    "Simulated example: the incomes and the survey are not real. "
    "Boundaries and 1990 census figures: US Census Bureau, from libpysal."
)
_GEORGIA_LABELS = {"name": "county", "region": "region", "population": "population"}
_GEORGIA_CENSUS = ("pct_bachelor", "pct_rural", "pct_poverty_1990", "pct_elderly", "pct_foreign_born")
_GEORGIA_LINE = 30_000


@dataclass(frozen=True)
class Example:
    title: str
    blurb: str
    folder: str
    settings: Callable[[_Stored], dict[str, Any]]
    one_map: bool = False  # where two side by side would be too small to read


def _georgia(stored: _Stored) -> dict[str, Any]:
    terms = ("pct_bachelor", "pct_poverty_1990")
    return {
        "data": {
            "survey": {"file": stored("survey.csv"), "id": "fips"},
            "covariates": {"file": stored("covariates.csv"), "id": "fips"},
            "boundaries": {"files": [stored("counties.zip")], "id": "fips"},
            "columns": {
                "response": "mean_income",
                "scale": "number",
                "spread": "mean_income_var",
                "sample_size": "households",
            },
            "labels": _GEORGIA_LABELS,
            "truth": {
                "file": stored("truth.csv"),
                "id": "fips",
                "columns": {"mean_income": "mean", "poverty_rate": "head_count"},
            },
            "credit": _GEORGIA_CREDIT,
        },
        "models": {
            "1": {**_RECOMMENDED, "terms": terms, "guessed": False},
            "2": {**_TEXTBOOK, "terms": terms, "guessed": False},
            "3": {"name": "Spatial", "family": "auto", "terms": terms, "guessed": False, "spatial": True},
        },
        "selection": {"candidates": _GEORGIA_CENSUS, "guessed": False},
        "indicators": {"mean_income": _INCOME, "poverty_rate": {"title": "Poverty rate"}},
    }


_RECOMMENDED = {"name": "Recommended", "family": "auto"}
_TEXTBOOK = {"name": "Textbook", "family": "fh"}
_INCOME = {"title": "Mean household income", "unit": "US$ a year", "benchmark": {"source": "direct"}}


def _georgia_households(stored: _Stored) -> dict[str, Any]:
    data = _georgia(stored)["data"] | {
        "kind": "unit",
        "survey": {"file": stored("households.csv"), "id": "fips"},
        "census": {"file": stored("census.csv"), "id": "fips"},
        "columns": {},
        "design": {
            "response": "income",
            "weights": "weight",
            "strata": "stratum",
            "clusters": "cluster",
            "threshold": _GEORGIA_LINE,
        },
    }
    data["truth"] |= {"columns": {f"income:{name}": name for name in INDICATORS}, "threshold": _GEORGIA_LINE}
    terms = ("education", "earners", "members", "owner")
    return {
        "data": data,
        "models": {
            "1": _RECOMMENDED,
            "2": _TEXTBOOK,
            "3": {"name": "Nested error", "family": "bhf", "terms": terms, "guessed": False},
        },
        "indicators": {"income:mean": _INCOME, "income:head_count": {"title": "Poverty rate"}},
    }


def _georgia_years(stored: _Stored) -> dict[str, Any]:
    years = [str(year) for year in range(2019, 2025)]
    data = _georgia(stored)["data"] | {
        "survey": {"file": stored("years.csv"), "id": "fips", "period": "year"},
        "period": years[-1],
        "labels": _GEORGIA_LABELS | {"population": "all_households"},
        "columns": {
            "response": "poverty_rate",
            "scale": "share",
            "uncertainty": "standard_error",
            "spread": "poverty_rate_se",
            "sample_size": "households",
        },
        "truth": {
            "file": stored("truth_years.csv"),
            "id": "fips",
            "columns": {f"poverty_rate:{year}": year for year in years},
        },
    }
    terms = {"terms": ("pct_bachelor", "pct_poverty_1990"), "guessed": False}
    over_time = {"name": "Recommended", "family": "temporal", "transformation": "arcsin", "pooled": True}
    return {
        "data": data,
        "models": {"1": over_time | terms, "2": _TEXTBOOK | terms},
        "selection": {"candidates": _GEORGIA_CENSUS, "guessed": False},
        "indicators": {"poverty_rate": {"title": "Poverty rate"}},
    }


def _us_counties(stored: _Stored) -> dict[str, Any]:
    return {
        "data": {
            "survey": {"file": stored("areas.csv"), "id": "fips"},
            "boundaries": {"files": [stored("counties.json")], "id": "id"},
            "columns": {
                "response": "poverty_rate",
                "scale": "share",
                "spread": "poverty_rate_var",
                "sample_size": "households",
            },
            "labels": {"name": "county", "region": "state", "population": "population"},
            "truth": {"file": stored("truth.csv"), "id": "fips", "columns": {"poverty_rate": "head_count"}},
            "credit": "Simulated example: no figure is real. Boundaries: US Census Bureau, from us-atlas.",
        },
        "models": {
            "1": _RECOMMENDED,
            "2": _TEXTBOOK | {"transformation": "arcsin", "backtransformation": "bc"},
        },
        "indicators": {"poverty_rate": {"title": "Poverty rate"}},
    }


def _north_carolina(stored: _Stored) -> dict[str, Any]:
    model = {"terms": ("pct_nonwhite_births",), "guessed": False}
    return {
        "data": {
            "survey": {"file": stored("deaths.csv"), "id": "fips"},
            "boundaries": {"files": [stored("counties.geojson")], "id": "fips"},
            "columns": {
                "response": "deaths",
                "scale": "number",
                "uncertainty": "count",
                "sample_size": "births",
            },
            "labels": {"name": "county"},
            "credit": "Real data, 1974 to 1978: Cressie (1993), Statistics for Spatial Data, from libpysal.",
        },
        "models": {
            "1": {"name": "Recommended", "family": "bayes", "spatial": True, **model},
            "2": {**_TEXTBOOK, **model},
        },
        "indicators": {"deaths": {"title": "Rate of sudden infant death", "unit": "per 1,000 births"}},
    }


EXAMPLES = {
    "georgia": Example(
        "Income in Georgia's counties",
        "159 counties, simulated, from a table of estimates. Three models, judged against the truth.",
        "georgia",
        _georgia,
    ),
    "households": Example(
        "Georgia, from household data",
        "The same simulated survey as 3,402 households, with a census and unit-level models.",
        "georgia",
        _georgia_households,
    ),
    "years": Example(
        "Poverty in Georgia over six years",
        "A simulated yearly survey: trends, and a map of where the change is beyond chance.",
        "georgia",
        _georgia_years,
        one_map=True,
    ),
    "us": Example(
        "Poverty in US counties",
        "3,142 counties and a simulated share: the same steps for a whole country.",
        "us_counties",
        _us_counties,
        one_map=True,
    ),
    "sids": Example(
        "Sudden infant deaths in North Carolina",
        "Real counts for 100 counties: a rare event, mapped with a Bayesian spatial model.",
        "north_carolina",
        _north_carolina,
    ),
}


def example_files(key: str) -> bytes:
    """The example's files and their credits, zipped."""
    root, content = Path(str(files("sae_dash.data"))), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in [*sorted((root / EXAMPLES[key].folder).iterdir()), root / "README.md"]:
            archive.write(path, path.name)
    return content.getvalue()


def create_example(store: Store, owner: str, key: str) -> Project:
    example, paths = EXAMPLES[key], {}

    def stored(name: str) -> dict[str, str]:
        path = Path(str(files("sae_dash.data") / example.folder / name))
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        paths[digest] = path
        return StoredFile(name=name, digest=digest).model_dump()

    analysis = Analysis.model_validate({"release": new_analysis().release, **example.settings(stored)})
    project = store.create(example.title, owner, analysis, [paths[digest] for digest in analysis.digests()])
    workspace = Workspace(analysis, store.folder(project.id))
    workspace = workspace.with_analysis(completed(workspace, analysis))
    tasks: list[tuple[str, Task]] = [("1", "selection"), *((id, "fit") for id in analysis.models)]
    for id, task in tasks:
        workspace = workspace.with_analysis(asked_for(workspace.for_model(id), task))
        perform(workspace, task)
    if example.one_map:
        store.keep_view(project.id, View().edited(analysis, {"view.map.side_by_side": False}))
    project = store.update(project.id, lambda _: edited(workspace.analysis, {"active": "1"}))
    store.forget_history(project.id)  # making it is none of the user's changes
    return project
