"""Whether neighbouring areas have like direct estimates."""

from dataclasses import dataclass

import pandas as pd

from sae_dash import core
from sae_dash.core.assessment import local_moran

from . import geography
from ._areas import prepare_areas
from ._memory import remembered
from ._parts import AREAS
from ._workspace import Workspace


@dataclass(frozen=True)
class SpatialPattern:
    tests: pd.DataFrame
    local: pd.DataFrame  # by area: z, lag, p_value, cluster


@remembered(*AREAS, "data.neighbours")
def spatial_pattern(workspace: Workspace) -> SpatialPattern:
    direct, pairs = prepare_areas(workspace).direct, geography.neighbours(workspace).pairs
    tests = core.spatial_tests(str(direct.name), direct.to_frame(), neighbours=pairs)
    return SpatialPattern(tests, local_moran(direct, pairs))
