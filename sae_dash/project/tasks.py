"""What a worker does for a job."""

from typing import Any, cast

from sae_dash.core.numerics import Progress

from . import releases
from .models import Task, perform
from .state import Analysis, Folder
from .tables import Workspace


def run_task(folder: Folder, task: str, arguments: dict[str, Any], progress: Progress) -> None:
    """The arguments hold the analysis as it was when the job was asked for."""

    if task == releases.TASK:
        releases.make_preview(folder, arguments, progress)
    else:
        perform(Workspace(Analysis.model_validate(arguments["analysis"]), folder), cast(Task, task), progress)


def warm_up() -> None:
    """Pay for the slow imports before the first job."""
    import pyarrow.parquet  # noqa: F401
    import scipy.optimize
    import scipy.stats  # noqa: F401
