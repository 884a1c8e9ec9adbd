"""Writing a run's files into their folder."""

from collections.abc import Mapping
from pathlib import Path

from sae_dash.core.inputs import listed

from .batch import Tell
from .publishing import (
    OUTPUTS,
    PROJECT_FILE,
    SET_OUTPUTS,
)
from .releases import CONFIDENTIAL

REVISIONS = "revisions.xlsx"


def write_outputs(output: Path, made: Mapping[str, bytes], tell: Tell, *, is_public: bool) -> None:
    for name, content in made.items():
        (output / name).parent.mkdir(parents=True, exist_ok=True)
        (output / name).write_bytes(content)
    # Only the atlas is public whatever the run that wrote it.
    earlier = {*OUTPUTS, *SET_OUTPUTS, PROJECT_FILE, CONFIDENTIAL} - {*made, "atlas.zip"}
    if is_public and (risky := sorted(name for name in {*earlier, REVISIONS} if (output / name).exists())):
        tell(
            f"These outputs are for the public, but {output} also holds {listed(risky, 20)}, which may be "
            "confidential. Remove them before you pass the folder on."
        )
