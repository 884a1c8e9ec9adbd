"""Simulated areas for the area-level benchmarks and tests."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay


def planar_neighbours(areas: int, rng: np.random.Generator) -> tuple[pd.DataFrame, sparse.csr_array]:
    """The Delaunay links of random points, as id pairs and as a row-standardised matrix."""
    starts, others = Delaunay(rng.random((areas, 2))).vertex_neighbor_vertices
    counts, ids = np.diff(starts), area_ids(areas)
    pairs = pd.DataFrame({"area": ids.repeat(counts), "neighbour": ids[others]})
    return pairs, sparse.csr_array((np.repeat(1 / counts, counts), others, starts), shape=(areas, areas))


def area_ids(areas: int) -> pd.Index:
    return pd.Index([f"A{number:06d}" for number in range(areas)], name="area")


def spatial_effects(W: sparse.csr_array, rho: float, innovations: np.ndarray) -> np.ndarray:
    return spsolve((sparse.eye_array(W.shape[0]) - rho * W).tocsc(), innovations)


def simulated_areas(
    areas: int, *, covariates: int = 2, rho: float | None = None, seed: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A table, and its neighbours if there is a ρ.

    Columns: area, x1, x2 and so on (only the first two matter), n, y, y_var, and a share, rate, rate_var.
    """
    rng = np.random.default_rng(seed)
    X, n = rng.normal(size=(areas, covariates)), rng.integers(10, 80, areas)
    effects, pairs = rng.normal(size=areas), None
    if rho is not None:
        pairs, W = planar_neighbours(areas, rng)
        effects = spatial_effects(W, rho, effects)
    signal = X[:, :2] @ [1.5, -1.0] + effects
    truth = np.sin(0.6 + 0.07 * signal) ** 2
    table = pd.DataFrame(X, columns=[f"x{number + 1}" for number in range(covariates)]).assign(
        area=area_ids(areas),
        n=n,
        y=20 + signal + rng.normal(size=areas) * np.sqrt(40 / n),
        y_var=40 / n,
        rate=rng.binomial(n, truth) / n,
        rate_var=truth * (1 - truth) / n,
    )
    return table, pairs
