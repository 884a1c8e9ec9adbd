"""Whether a fit that an earlier release stored rests on something that has been corrected since."""

from collections.abc import Iterator

import numpy as np

from sae_dash.core import Fit, InputError
from sae_dash.core.inputs import among
from sae_dash.language import current, say, say_count
from sae_dash.project.tables import FITTED, Workspace, direct_fit, prepare_areas, remembered

from ._kinds import kind_of, model_call, traits_of
from ._tasks import EDITION, Task, current_fit, stored, work_for


def correction_notice(workspace: Workspace) -> str:
    """For any reader, so it names no area. Empty where the stored fit still stands."""
    parts = stored(workspace, "fit")
    if parts is None or parts.get("edition", 1) >= EDITION:
        return ""
    try:
        fault = _first_fault(workspace, current())
    except InputError:
        fault = say("its data can no longer be used as they were read then")
    if not fault:
        return ""
    return say("An earlier release made these figures, and {fault}. They need fitting again.", fault=fault)


def discard_if_outmoded(workspace: Workspace, task: Task) -> None:
    """So that asking again does the work again. Format 2 added the regions up, but kept no joint errors."""
    if task == "aggregate":
        is_outmoded = "errors" not in (stored(workspace, task) or {"errors": None})
    else:
        is_outmoded = task == "fit" and bool(correction_notice(workspace))
    if is_outmoded and (path := workspace.files.result(work_for(workspace, task).key)):
        path.unlink(missing_ok=True)


@remembered(*FITTED)
def _first_fault(workspace: Workspace, language: str) -> str | None:
    return next(_faults(workspace, current_fit(workspace)), None)


def _faults(workspace: Workspace, fit: Fit) -> Iterator[str]:
    areas, model, then = prepare_areas(workspace), workspace.analysis.model, fit.estimates
    traits = traits_of(model)
    if traits.unit_level or traits.all_indicators:
        now = direct_fit(workspace, model.indicator).estimates[["estimate", "mse"]]
    else:
        now = areas.direct_table()[["direct", "direct_mse"]]
    if len(then) and not among(then.index, now.index.union(areas.ids)).all():
        yield say("it misread the areas' ids")
    now = now.reindex(then.index).to_numpy()
    differs = ~np.isclose(then["direct"], now[:, 0], 1e-9, 0, equal_nan=True)
    if differs.any():
        yield say_count(
            "it misread the values of {count} area", "it misread the values of {count} areas", differs.sum()
        )
    # Without variances, the fit holds its own in their place.
    if traits.needs_variances or workspace.data.kind == "unit":
        differs = ~np.isclose(then["direct_mse"], now[:, 1], 1e-6, 0) & (now[:, 1] > 0)
        if differs.any() and model.transformation != "arcsin":
            yield say_count(
                "the sampling variances of {count} area have been corrected since",
                "the sampling variances of {count} areas have been corrected since",
                differs.sum(),
            )
    if fault := kind_of(model).corrected(workspace):
        yield fault
    if not kind_of(model).modelled:
        today = direct_fit(workspace, model.indicator).estimates.reindex(then.index)
        if not np.allclose(then[["lower", "upper"]], today[["lower", "upper"]], 1e-6, 0, equal_nan=True):
            yield say("their intervals have been corrected since")
    elif not _same_regression(workspace, fit):
        yield say("the rows or covariates that the model learns from have been corrected since")


def _same_regression(workspace: Workspace, fit: Fit) -> bool:
    """Fits the model again without its slow MSEs."""
    call = model_call(workspace)
    now, then = (call.after or call).with_arguments(mse="none").run().coefficients, fit.coefficients
    if then.empty:
        return True
    # The names may differ where a label now shows.
    return len(now) == len(then) and bool(
        np.allclose(now["estimate"], then["estimate"], 1e-6, 1e-3 * then["std_error"].fillna(0))
    )
