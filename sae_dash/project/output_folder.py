"""Writing a run's files into their folder."""

from collections.abc import Collection, Mapping
from pathlib import Path

from sae_dash.core import InputError
from sae_dash.core.inputs import listed

from .batch import Tell
from .output_files import Content, write_together
from .publishing import (
    OUTPUTS,
    PROJECT_FILE,
    SET_OUTPUTS,
)
from .releases import CONFIDENTIAL

REVISIONS = "revisions.xlsx"


def refuse_a_mixture(output: Path, made: Collection[str], failures: str) -> None:
    """After a failure, the files that could not be made again would pass for this run's."""
    if stale := [name for name in OUTPUTS if name not in made and (output / name).exists()]:
        raise InputError(
            f"{failures} Nothing was written, because {output} holds {listed(stale, 20)} from an earlier "
            "run. To get the other indicators, choose another folder."
        )


def write_outputs(output: Path, made: Mapping[str, Content], tell: Tell, *, is_public: bool) -> None:
    write_together({output / name: content for name, content in made.items()}, make_folders=True)
    # Only the atlas is public whatever the run that wrote it.
    earlier = {*OUTPUTS, *SET_OUTPUTS, PROJECT_FILE, CONFIDENTIAL} - {*made, "atlas.zip"}
    if is_public and (risky := sorted(name for name in {*earlier, REVISIONS} if (output / name).exists())):
        tell(
            f"These outputs are for the public, but {output} also holds {listed(risky, 20)}, which may be "
            "confidential. Remove them before you pass the folder on."
        )
