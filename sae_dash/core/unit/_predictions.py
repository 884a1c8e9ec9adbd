"""What the pieces of a pass over the census add up to, for areas and for regions."""

from typing import NamedTuple

import numpy as np

from sae_dash.core.numerics import Meter
from sae_dash.core.survey import ADDITIVE, split_indicator

from ._census_pass import CensusPass
from ._levels import Levels
from ._replicates import BestPredictor, BootstrapModels


class IndicatorEstimates(NamedTuple):
    """(indicators, places). `valid` counts the replicates in which the error was defined."""

    estimates: np.ndarray
    mse: np.ndarray
    valid: np.ndarray


class CensusPredictions(NamedTuple):
    areas: IndicatorEstimates
    synthetic: np.ndarray
    regions: IndicatorEstimates | None
    linked_clusters: int
    greatest_variance: float
    errors: dict[str, np.ndarray]  # (areas, replicates), of the indicators that add up


def predictions(best: BestPredictor, levels: Levels | None, meter: Meter) -> CensusPredictions:
    resampling, shape = best.settings.resampling, (len(best.model.units.areas), len(best.names))
    (for_estimates, for_errors), B = resampling.rng().spawn(2), resampling.drawn
    replicates = BootstrapModels.draw(best, B, for_errors, meter.alive) if B else None
    census = CensusPass(best, replicates, levels)
    means = None if levels is None else levels.matrix().tocsc()
    estimates, squares, valid = np.empty((*shape, 2)), np.zeros(shape), np.zeros(shape, int)
    region_errors = np.zeros((0 if means is None else means.shape[0], shape[1], B))
    additive = [row for row, name in enumerate(best.names) if B and split_indicator(name)[0] in ADDITIVE]
    kept = np.empty((shape[0], len(additive), B), np.float32)
    pools, linked, variance = census.pools(), 0, 0.0
    for areas, piece in census.pieces(for_estimates, for_errors, meter):
        if "estimates" in piece:
            estimates[areas] = piece["estimates"]
            linked, variance = linked + int(piece["linked"].sum()), max(variance, piece["variance"].max())
        if (errors := piece.get("errors")) is not None:
            squares[areas], valid[areas] = _sums(errors)
            kept[areas] = errors[:, additive]
            if means is not None:
                region_errors += (means[:, areas] @ errors.reshape(len(errors), -1)).reshape(
                    region_errors.shape
                )
        for name, pool in pools.items():
            pool.merge(piece, name)

    regions = None
    if means is not None:
        pooled, ranked = means @ estimates[..., 0], [best.names.index(name) for name in census.ranked]
        if pools:
            pooled[:, ranked] = pools["fitted"].indicators(census.ranked, census.fitted)[..., 0]
        if pools and replicates:
            predicted = pools["refitted"].indicators(census.ranked, replicates.refits)
            region_errors[:, ranked] = predicted - pools["true"].indicators(census.ranked, census.fitted)
        regions = _figures(pooled, *_sums(region_errors), B)
    of_areas = _figures(estimates[..., 0], squares, valid, B)
    joint = {best.names[row]: kept[:, place] for place, row in enumerate(additive)}
    return CensusPredictions(of_areas, estimates[..., 1].T, regions, linked, variance, joint)


def _sums(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.nansum(errors**2, axis=2), np.isfinite(errors).sum(axis=2)


def _figures(estimates: np.ndarray, squares: np.ndarray, valid: np.ndarray, B: int) -> IndicatorEstimates:
    is_known = (2 * valid >= max(B, 1)) & ~np.isnan(estimates)
    return IndicatorEstimates(
        estimates.T, np.where(is_known, squares / np.maximum(valid, 1), np.nan).T, valid.T
    )
