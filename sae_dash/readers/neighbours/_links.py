"""The links that a file of neighbours gives, whatever its form."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import counted

Form = Literal["pairs", "matrix", "gal", "gwt", "graph", "lists"]


@dataclass(frozen=True, eq=False)
class NeighbourFile:
    name: str
    form: Form
    ids: tuple[str, ...] | None
    size: int
    notes: tuple[str, ...]
    links: np.ndarray = field(repr=False)  # two rows of positions: the areas, and their neighbours

    def pairs(self, order: Sequence[str] | None = None) -> pd.DataFrame:
        """The links by id. A file without ids needs `order`: the area of each of its rows."""
        ids = self.ids if self.ids is not None else order
        if self.form != "matrix" and (ids is None or len(ids) != self.size):
            raise InputError(
                f"{self.name} numbers its {counted(self.size, 'area')} and gives no ids. Confirm that they "
                "are in the order of a table with as many areas, or give the neighbours as pairs of ids."
            )
        if ids is None:
            raise InputError(
                f"The matrix in {self.name} has no area ids. Confirm that its rows are in the order of the "
                "areas in the table, or add the ids as its first row and column."
            )
        if len(ids) != self.size:
            raise InputError(
                f"The matrix in {self.name} has {counted(self.size, 'row')} and no area ids, but there are "
                f"{counted(len(ids), 'area')}. Add the ids as its first row and column."
            )
        areas, neighbours = np.array(list(ids), dtype=object)[self.links]
        return pd.DataFrame({"area": areas, "neighbour": neighbours}, dtype="str")


def checked(
    name: str,
    form: Form,
    ids: list[str] | None,
    size: int,
    links: np.ndarray,
    weights: np.ndarray,
    notes: list[str],
) -> NeighbourFile:
    if (weights < 0).any():
        raise InputError(f"{name} has negative weights. Use 1 for neighbours and 0 for the others.")
    own = links[0] == links[1]
    if own.any():
        notes.append(f"Left out {counted(int(own.sum()), 'link')} from an area to itself.")
    links, weights = links[:, ~own], weights[~own]
    if not len(weights):
        raise InputError(f"{name} links no area to another. Check that it is the right file.")
    spread = pd.Series(weights).groupby(links[0]).agg(["min", "max"])
    if (spread["max"] > 1.001 * spread["min"]).any():
        notes.append(
            "The weights are unequal. Each that is not zero is used as a plain link, and its size is ignored."
        )
    codes = np.unique(links[0] * size + links[1])
    links = np.array(np.divmod(codes, size))
    reverse = links[1] * size + links[0]
    one_way = int((~np.isin(reverse, codes)).sum())
    if one_way == len(codes):
        notes.append("Each pair is listed once, and is taken to hold in both directions.")
        links = np.array(np.divmod(np.union1d(codes, reverse), size))
    elif one_way:
        notes.append(f"Kept as listed: {counted(one_way, 'link')} in one direction only.")
    return NeighbourFile(name, form, None if ids is None else tuple(ids), size, tuple(notes), links)
