"""A publication with every part filled in."""

from dataclasses import replace

import geopandas
import numpy as np
import pandas as pd
import shapely

from sae_dash.core import Fit
from sae_dash.core.results import ESTIMATE_COLUMNS
from sae_dash.core.totals import ALL_AREAS, NUMBERS
from sae_dash.export import LEVELS, Change, Publication, Results, Slice
from sae_dash.figures.release import has_values
from sae_dash.project.models import KINDS, method_in_words
from sae_dash.project.publishing import _disclosure, _results, _slices
from sae_dash.project.state import MapClasses
from tests.figures.samples import LIMITS, RATE, area_table, grid_geojson


def fit_of(table, **changes):
    coefficients = pd.DataFrame(
        [(0.0731, 0.01, 7.31, 1e-13), (-0.0456789, 0.02, -2.28, 0.022), (0.012, 0.02, 0.6, 0.55)],
        index=["Intercept", "schooling", "zone[hills]"],
        columns=["estimate", "std_error", "z", "p_value"],
    )
    parts = {
        "model": "fh",
        "estimates": table[list(ESTIMATE_COLUMNS)],
        "coefficients": coefficients,
        "parameters": {"sigma2_u": 0.0009},
        "criteria": {"loglike": -847.83, "AIC": 1703.66},
        "notes": ("A note of the fit names Hidden Valley.",),
        "settings": {"formula": "y ~ schooling + zone", "method": "reml", "mse": "analytical"},
    }
    return Fit(**(parts | changes))


def totals_of(table):
    """The regions, and then the whole."""
    regions = table.groupby("region")[list(NUMBERS)].mean()
    regions.loc[ALL_AREAS] = table[list(NUMBERS)].mean()
    return regions.assign(flag="publish")


def _compared(areas, totals):
    """A slice, and draws that have just the MSEs of its figures and no correlation."""
    direct = LIMITS.flags(pd.DataFrame({"cv": areas["direct_cv"]}))
    areas = areas.assign(direct_flag=direct, exact=False, withheld=False)
    sizes = {**areas.get("region", pd.Series()).value_counts(), ALL_AREAS: len(areas)}
    totals = totals.assign(areas=totals.index.map(sizes), exact=False, withheld=False).rename_axis("region")
    is_whole = totals.index == ALL_AREAS
    regions = totals[~is_whole].assign(level="region", is_main=True)
    found = Slice(areas, regions, totals[is_whole].assign(level=ALL_AREAS))
    errors = [np.sqrt(found.at(level)["mse"].fillna(0).to_numpy(float)) for level in LEVELS]
    unit = np.linalg.qr(np.random.default_rng(1).normal(size=(400, len(areas) + len(totals))))[0].T * 20
    parts = np.split(np.concatenate(errors)[:, None] * unit, np.cumsum([len(each) for each in errors[:2]]))
    draws = dict(zip(LEVELS, parts, strict=True))
    return _slices._compared(found, draws, has_values(areas, "rank_lower")), draws


def results_of(layers, measure=RATE, *, gap=None, classes=None):
    """From areas and totals by group, with the project's own comparisons, disclosure, digits and classes.

    No fit would let a test move a hidden figure and no other. `gap` is (start, end, of areas, of totals).
    """
    compared = {label: _compared(*tables) for label, tables in layers.items()}
    slices = {label: each for label, (each, _) in compared.items()}
    public, is_coarse = _disclosure.public_slices(slices)
    for label, (_, draws) in compared.items():
        rankings = _results._rankings(public[label], draws)
        for part in (slices, public):
            part[label] = replace(part[label], rankings=rankings)

    def tables(*parts):
        return {level: [[each.at(level) for each in part] for part in parts] for level in LEVELS}

    every = tables(public.values(), slices.values())
    digits = _results._digits(measure, every, "estimate", is_coarse)
    edges = {at: _results._edges(every[at][0], digits[at], classes or MapClasses()) for at in LEVELS[:2]}
    full = Results(rule=LIMITS, across="group" if gap else None, slices=slices, digits=digits, edges=edges)
    if gap is None:
        return replace(full, outsiders=replace(full, slices=public))
    change = Change(*gap, {}, digits, of_groups=True)
    shown = _disclosure.public_change(change, public)
    of_gaps = _results._digits(measure, tables([shown], [change]), "change", is_coarse)
    outsiders = replace(full, slices=public, change=replace(shown, digits=of_gaps))
    return replace(full, change=replace(change, digits=of_gaps), outsiders=outsiders)


def publication(table=None, *, measure=RATE, totals=None, classes=None, **changes):
    table = area_table() if table is None else table
    layers = {"": (table, totals_of(table) if totals is None else totals)}
    parts = {
        "project": "Living conditions",
        "undated": measure,
        "results": changes.get("results") or results_of(layers, measure, classes=classes),
        "model_name": "Standard model",
        "fit": fit_of(table),
        "settings": [("Data", "Left out", "Hidden Valley"), ("Model", "Formula", "y ~ schooling + zone")],
        "data_notes": ["Hidden Valley was treated as unsampled."],
        "benchmark_notes": ["Hidden Valley moved most."],
        "models": pd.DataFrame({"Model": ["Standard model", "Spatial"], "Median CV": ["11%", "10%"]}),
        "credit": "The figures are simulated.",
        "geojson": grid_geojson(table.index),
    }
    parts |= changes
    return Publication(
        **parts, method=method_in_words(parts["fit"]), modelled=KINDS[parts["fit"].model].modelled
    )


def shapes_of(table, crs="EPSG:32617"):
    """A row of squares from the central meridian of UTM zone 17, 81° west."""
    corners = [500_000 + 1000 * place for place in range(len(table))]
    squares = [shapely.box(x, 3_600_000, x + 1000, 3_601_000, ccw=False) for x in corners]
    return geopandas.GeoSeries(squares, table.index, crs=crs)
