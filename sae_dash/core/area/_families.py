"""Which estimator serves a combination."""

from sae_dash.core.area.robust import ROBUST_FAMILY
from sae_dash.core.area.spatial import SPATIAL_FAMILY
from sae_dash.core.area.standard import ROBUST, STANDARD_FAMILY, Combination, Family, SolvedProblem

from ._measurement_error import MEASUREMENT_ERROR_FAMILY
from ._prepare import PreparedProblem
from ._unknown_variances import UNKNOWN_VARIANCES_FAMILY


def family_of(combination: Combination) -> Family:
    if combination.method in ROBUST:
        return ROBUST_FAMILY
    if combination.method == "me":
        return MEASUREMENT_ERROR_FAMILY
    if combination.spatial:
        return SPATIAL_FAMILY
    return UNKNOWN_VARIANCES_FAMILY if combination.unknown_variances else STANDARD_FAMILY


def solved(prepared: PreparedProblem) -> SolvedProblem:
    family = family_of(prepared.combination)
    return SolvedProblem(family, prepared.combination, prepared.problem, family.solve(prepared.problem))
