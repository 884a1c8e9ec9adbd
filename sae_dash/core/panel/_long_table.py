"""From a table with a row for each area and period, or group, to cells, refusing what cannot be fitted."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sae_dash.core.area import estimable_matrix, known_variances, refuse_out_of_range
from sae_dash.core.inputs import (
    Design,
    InputError,
    Note,
    column,
    counted,
    labels_of,
    links_between,
    listed,
    named_cells,
    numbered,
    numbers,
    parse_formula,
    refuse_gaps,
    row_standardised,
)
from sae_dash.core.numerics import Lattice
from sae_dash.core.results import SCALES, Across, inflation

from ._cells import Cells, Layout, outer
from ._dynamics import Process
from ._periods import Periods, read_groups, read_periods
from ._settings import TemporalSettings

_FEWEST_AREAS = 4
# Areas times periods squared. Each of a dozen working arrays has this many numbers.
_MOST_PAIRS = 20_000_000
_MODEL = {"period": "model over time", "group": "model by group"}
_FEWER = {"period": "Keep the latest periods, or use longer ones.", "group": "Merge some of the groups."}


class Panel(NamedTuple):
    cells: Cells
    layout: Layout
    process: Process


def read_panel(settings: TemporalSettings, data: pd.DataFrame, neighbours: Any) -> Panel:
    formula, rows = parse_formula(settings.formula), numbered(data, "data")
    refuse_gaps(rows, settings.domains, (), "data")
    read = read_periods if settings.across == "period" else read_groups
    periods, period = read(column(rows, settings.column))
    area, distinct = pd.factorize(rows[settings.domains])
    ids = pd.Index(np.asarray(distinct), name=settings.domains)
    # Messages name a row by this index.
    names = (
        np.array(labels_of(ids), object)[area] + np.array([f" ({p})" for p in periods.labels], object)[period]
    )
    frame = rows.set_axis(pd.Index(names, dtype=object))
    _refuse_shape(settings, frame.index, len(ids), periods)

    def placed(values: np.ndarray, empty: object) -> np.ndarray:
        grid = np.full((len(ids), len(periods.labels), *values.shape[1:]), empty)
        grid[area, period] = values
        return grid

    direct = numbers(frame, formula.response, gaps=True)
    sampled = ~np.isnan(direct)
    if not sampled.any():
        raise InputError(f"Column '{formula.response}' is empty: no area has a direct estimate.")
    refuse_out_of_range(settings.transformation, formula.response, direct, frame.index)
    observed = placed(sampled, False)
    lags = _observed_lags(settings, periods, observed)
    design = Design.learn(formula, frame)
    matrix = estimable_matrix(design, frame, _enough(sampled, len(design.names), formula.response))
    psi, direct_mse = known_variances(
        frame, direct, settings.transformation, settings.vardir, settings.eff_smpsize
    )
    links = None if neighbours is None else links_between(ids, neighbours)
    errors = placed(np.sqrt(psi), np.nan)
    cells = Cells.of(
        placed(matrix, 0.0),
        placed(SCALES[settings.transformation].forward(direct), np.nan),
        outer(errors, errors) * settings.sampling_correlation**periods.lags,
        np.full(len(periods.labels), np.quantile(errors[observed], 0.25)),
        restricted=settings.method == "reml",
        lattice=Lattice(row_standardised(links.weights)) if links else None,
    )
    present = placed(np.ones(len(frame), bool), False)
    layout = Layout(
        ids=ids,
        labels=pd.Index(periods.labels, dtype=str, name=settings.across),
        present=present,
        direct=placed(direct, np.nan),
        direct_mse=placed(direct_mse, np.nan),
        terms=design.names,
        inflation=inflation(matrix[sampled], design.names),
        notes=(*_absent(ids, periods, present, settings.across), *(links.notes if links else ())),
        transformation=settings.transformation,
    )
    # A negative correlation has no fractional power, and only an odd lag shows its sign.
    alternates = bool((periods.positions % 1 == 0).all() and (lags % 2 == 1).any())
    return Panel(cells, layout, Process(settings.dynamics, periods, links is not None, alternates))


def _refuse_shape(settings: TemporalSettings, names: pd.Index, areas: int, periods: Periods) -> None:
    name, noun = settings.column, settings.across
    if len(periods.labels) == 1:
        raise InputError(
            f"Column '{name}' has a single {noun}, {periods.labels[0]}, and a {_MODEL[noun]} needs at least "
            f"two. Add the other {noun}s' rows, or use the Fay-Herriot model."
        )
    if names.has_duplicates:
        raise InputError(
            f"An area has more than one row for the same {noun}: "
            f"{listed(names[names.duplicated()].unique())}. Keep one row for each area and {noun}."
        )
    if areas * len(periods.labels) ** 2 > _MOST_PAIRS:
        raise InputError(
            f"Column '{name}' has {len(periods.labels):,} {noun}s, and with {counted(areas, 'area')} the "
            f"most is {int((_MOST_PAIRS / areas) ** 0.5):,}. {_FEWER[noun]}"
        )


def _observed_lags(settings: TemporalSettings, periods: Periods, observed: np.ndarray) -> np.ndarray:
    """The distances in time at which an area has two direct estimates."""
    repeated, noun = int((observed.sum(axis=1) > 1).sum()), settings.across
    if repeated < _FEWEST_AREAS:
        raise InputError(
            f"A {_MODEL[noun]} needs at least {_FEWEST_AREAS} areas with direct estimates in two {noun}s or "
            f"more, and the data has {repeated}. Check that column '{settings.domains}' has the same ids in "
            f"every {noun}, or fit each {noun} by itself."
        )
    lags = np.unique(periods.lags[observed.T @ observed].round(9))[1:]
    if settings.dynamics == "ar1" and len(lags) < 2:
        raise InputError(
            "Effects that fade over time (dynamics='ar1') need areas with direct estimates in at least three "
            "periods: two cannot tell a fading effect from a lasting one. Choose 'independent' or "
            "'random_walk', or add a period."
        )
    return lags


def _enough(sampled: np.ndarray, coefficients: int, response: str) -> np.ndarray:
    if sampled.sum() < (needed := coefficients + 6):
        raise InputError(
            f"Too few direct estimates: this model, with {counted(coefficients, 'coefficient')}, needs at "
            f"least {needed:,}, and '{response}' has {sampled.sum():,}. Use fewer covariates or categories."
        )
    return sampled


def _absent(ids: pd.Index, periods: Periods, present: np.ndarray, noun: Across) -> list[str]:
    if present.all():
        return []
    return [
        Note(
            "There is no row, and so no estimate, for {where}. "
            "To estimate an area in a {noun} without a sample, give it a row with its covariates.",
            where=named_cells(ids, pd.Index(periods.labels), ~present),
            noun=noun,
        )
    ]
