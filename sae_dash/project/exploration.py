"""What the data say before and after a fit: spatial patterns, and which model they call for."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from sae_dash import core
from sae_dash.core import InputError
from sae_dash.core._autocorrelation import local_moran
from sae_dash.core._suggest import Suggestion, suggest

from .areas import prepare_areas
from .calls import model_call
from .choices import valid_options
from .edits import edited
from .estimates import measure
from .geography import has_neighbours, neighbours
from .tasks import current_fit, work_for
from .workspace import Workspace


@dataclass(frozen=True)
class SpatialPattern:
    tests: pd.DataFrame
    local: pd.DataFrame  # by area: z, lag, p_value, cluster


def spatial_pattern(workspace: Workspace) -> SpatialPattern:
    def test() -> SpatialPattern:
        direct, pairs = prepare_areas(workspace).direct, neighbours(workspace).pairs
        tests = core.spatial_tests(str(direct.name), direct.to_frame(), neighbours=pairs)
        return SpatialPattern(tests, local_moran(direct, pairs))

    key = ("spatial pattern", workspace.data_key(spatial=True), workspace.analysis.model.indicator)
    return workspace.remember(key, test)


def suggestions(workspace: Workspace) -> list[Suggestion]:
    """Better models for these data, judged from the current fit, or else from a quick standard one."""
    model = workspace.analysis.model
    if model.family != "fh":
        return []
    fitted = workspace.files.result(work_for(workspace, "fit").key) is not None
    key = ("suggestions", workspace.data_key(spatial=True), model, fitted)
    return workspace.remember(key, lambda: _suggestions(workspace))


def suggested_changes(suggestion: Suggestion) -> dict[str, object]:
    # An empty MSE method falls back to the new model's default.
    return {"model.mse": None} | {f"model.{option}": value for option, value in suggestion.changes.items()}


def _suggestions(workspace: Workspace) -> list[Suggestion]:
    pairs = None
    with suppress(InputError):
        pairs = neighbours(workspace).pairs if has_neighbours(workspace) else None
    try:
        try:
            fit = current_fit(workspace)
        except InputError:
            plain = {"model.spatial": False, "model.method": "reml", "model.mse": "none"}
            fit = model_call(workspace.with_analysis(edited(workspace.analysis, plain))).run()
        sized, is_share = prepare_areas(workspace).effective_sizes is not None, measure(workspace).is_share
        found = suggest(fit, neighbours=pairs, has_sample_size=sized, is_share=is_share)
    except InputError:  # fitting will say what is wrong
        return []
    return [suggestion for suggestion in found if _is_new_and_valid(workspace, suggestion)]


def _is_new_and_valid(workspace: Workspace, suggestion: Suggestion) -> bool:
    changed = workspace.with_analysis(edited(workspace.analysis, suggested_changes(suggestion)))
    valid, _ = valid_options(changed)
    holds = all(getattr(valid, option) == value for option, value in suggestion.changes.items())
    return holds and valid != workspace.analysis.model
