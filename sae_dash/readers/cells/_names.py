"""Finding a column, a sheet or a layer by the name that a user typed."""

import difflib
import unicodedata
from collections.abc import Sequence

from sae_dash.core import InputError
from sae_dash.core.inputs import listed

from ._cells import quoted


def find_name(wanted: str, names: Sequence[str], file: str, noun: str = "column") -> str:
    """The name itself, else the only one that differs from it just in case or spacing."""
    if wanted in names:
        return wanted
    for ignored in (" ", " _."):
        keys = [_folded(name, ignored) for name in names]
        alike = [name for name, key in zip(names, keys, strict=True) if key == _folded(wanted, ignored)]
        if len(alike) == 1:
            return alike[0]
        if alike:
            raise InputError(
                f"In {file}, the {noun} {quoted(wanted)} could be {listed(map(quoted, alike))}. "
                "Write the name exactly."
            )
    nearest = difflib.get_close_matches(_folded(wanted, " _."), keys, n=3)
    if nearest:
        advice = f"Did you mean {' or '.join(quoted(names[keys.index(key)]) for key in nearest)}?"
    else:
        advice = f"Choose from {listed(map(quoted, names), 12)}."
    raise InputError(f"{file} has no {noun} {quoted(wanted)}. {advice}")


def _folded(name: str, ignored: str) -> str:
    letters = unicodedata.normalize("NFKC", name).casefold()
    return "".join(letter for letter in letters if not letter.isspace() and letter not in ignored)
