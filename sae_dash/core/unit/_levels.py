"""The regions above the areas, and the histograms in which a region pools its areas."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import InputError, column, labels_of, listed, named_areas
from sae_dash.core.numerics import Arrays

from ._histograms import CELLS, histogram_indicators, mixture
from ._predict import Predictors, blocks
from ._residents import Groups

WHOLE = "All areas"


@dataclass(frozen=True)
class Levels:
    """The regions of all the levels, numbered in one run.

    Attributes:
        regions: (level, region), as text.
        codes, shares: (levels, areas): each area's region, and its share of that region's people.
    """

    regions: pd.MultiIndex
    codes: np.ndarray
    shares: np.ndarray

    @classmethod
    def read(cls, table: pd.DataFrame, domains: str, areas: pd.Index, people: np.ndarray) -> "Levels":
        of_areas, regions, codes = _of_areas(table, domains, areas), list[tuple[str, str]](), []
        for level, values in {**of_areas, WHOLE: pd.Series(WHOLE, range(len(areas)))}.items():
            code, names = pd.factorize(values, sort=True)
            codes.append(code + len(regions))
            regions += [(level, name) for name in labels_of(pd.Index(list(names)))]
        shares = [people / np.bincount(code, people)[code] for code in codes]
        return cls(
            pd.MultiIndex.from_tuples(regions, names=["level", "region"]), np.array(codes), np.array(shares)
        )

    def matrix(self) -> "scipy.sparse.csr_array":
        """(regions, areas): takes values by area to their means by region."""
        areas = np.indices(self.codes.shape)[1]
        return scipy.sparse.csr_array((self.shares.ravel(), (self.codes.ravel(), areas.ravel())))


def _of_areas(table: pd.DataFrame, domains: str, areas: pd.Index) -> dict[str, pd.Series]:
    if not isinstance(table, pd.DataFrame) or domains not in table.columns:
        raise InputError(
            f"levels must be a table with the column of area ids '{domains}', and a column for each higher "
            "level, such as the province."
        )
    found, ids, wanted = {}, labels_of(column(table, domains)), labels_of(areas)
    for name in table.columns.drop(domains):
        if name == WHOLE:
            raise InputError(f"A level is called '{WHOLE}', like the whole. Rename that column of levels.")
        pairs = pd.DataFrame({"id": ids, "region": column(table, name).array}).dropna().drop_duplicates()
        pairs = pairs[wanted.get_indexer(pd.Index(pairs["id"])) >= 0]
        if len(split := pd.Index(pairs["id"][pairs["id"].duplicated()].unique())):
            regions = listed(pairs["region"][pairs["id"] == split[0]])
            raise InputError(
                f"Column '{name}' of the levels gives several regions for {named_areas(split)}, such as "
                f"{regions} for {split[0]}. Give each area one region, or leave that level out."
            )
        rows = pd.Index(pairs["id"]).get_indexer(wanted)
        if (rows < 0).any():
            raise InputError(
                f"Column '{name}' of the levels gives no region for {named_areas(areas[rows < 0])}. "
                "Give one for every area of the census, or leave that level out."
            )
        found[str(name)] = pairs["region"].iloc[rows]
    return found


class RegionHistograms:
    """For each region and model, the shares of its people by cell, and then the variance of its mean."""

    def __init__(self, levels: Levels, rows: int) -> None:
        self.levels = levels
        self.sums: dict[int, np.ndarray] = defaultdict(lambda: np.zeros((rows, CELLS + 1)))

    def add_predicted(self, predictors: Predictors, groups: Groups, area: int, variances: np.ndarray) -> None:
        """`variances` are (regions, models), of the mean of the effects of a region's areas."""
        for region, share in zip(self.levels.codes[:, area], self.levels.shares[:, area], strict=True):
            sums = self.sums[region]
            for rows in blocks(len(sums), len(groups) * CELLS // 4):
                others = variances[region, rows] - share**2 * predictors.effect_variances[rows, area]
                centre, sd, common = predictors.within(groups, area, rows, share, others[:, None])
                sums[rows, :-1] += share * mixture(predictors.grid.edges(rows), centre, sd, groups.shares)
                sums[rows, -1] += common

    def add_counted(self, shares: np.ndarray, area: int, rows: slice) -> None:
        for region, share in zip(self.levels.codes[:, area], self.levels.shares[:, area], strict=True):
            self.sums[region][rows, :-1] += share * shares

    def arrays(self, name: str) -> Arrays:
        return {
            f"{name}_regions": np.array(list(self.sums)),
            name: np.array(list(self.sums.values()), np.float32),
        }

    def merge(self, arrays: Arrays, name: str) -> None:
        for region, sums in zip(arrays.get(f"{name}_regions", ()), arrays.get(name, ()), strict=True):
            self.sums[region] += sums

    def indicators(self, names: Sequence[str], predictors: Predictors) -> np.ndarray:
        """(regions, indicators, models). The predictors give the cells and scales: one, or one for each."""
        edges, pooled = predictors.grid.edges(), (self.sums[region] for region in sorted(self.sums))
        return np.array(
            [
                histogram_indicators(names, sums[:, :-1], edges, predictors.scales, sums[:, -1] ** 0.5)
                for sums in pooled
            ]
        )
