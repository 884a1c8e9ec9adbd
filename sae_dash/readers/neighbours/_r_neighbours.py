"""Neighbours as R keeps them: spdep's lists, and sparse matrices."""

from pathlib import Path

import numpy as np

from sae_dash.core import InputError
from sae_dash.readers.cells import TableOptions
from sae_dash.readers.files import Limits, reading
from sae_dash.readers.r_files import R_FILE, RObject, choose, dimension_names, open_r

from ._links import Form, NeighbourFile, checked


def read_r_neighbours(path: Path, name: str, options: TableOptions, limits: Limits) -> NeighbourFile | None:
    """None unless the file is R's and holds such an object: a plain matrix is read as a table."""
    file = open_r(path, name, options.encoding, limits)
    with reading(name, R_FILE):
        if not file or not (objects := file.find(lambda item: item.is_a("nb", "listw") or _is_sparse(item))):
            return None
        chosen, notes = choose(objects, options.sheet, name)
        sparse = _is_sparse(objects[chosen])
        size, ids, links, weights = (_from_sparse if sparse else _from_lists)(objects[chosen])
        limits.check_shape(size, 0, name)
        if ((links < 0) | (links >= size)).any() or len(ids) not in (0, size) or len(set(ids)) < len(ids):
            raise InputError(
                f"The neighbours in {name} do not fit its areas: each area needs an id of its own, and each "
                "link must lead to one of them. Make them again in R."
            )
        # Left to itself, R numbers the rows; such numbers say nothing of which area is which.
        numbered = any(ids == [str(row + first) for row in range(len(ids))] for first in (0, 1))
        kept = weights != 0
        form: Form = "matrix" if sparse else "lists"
        notes += file.doubts
        return checked(name, form, None if numbered else ids, size, links[:, kept], weights[kept], notes)


def _is_sparse(item: RObject) -> bool:
    return item.kind == "slots" and "Dim" in item.attributes and bool({"i", "j"} & set(item.attributes))


def _from_lists(item: RObject) -> tuple[int, list[str], np.ndarray, np.ndarray]:
    lists = item.member("neighbours") if item.is_a("listw") else item
    others = [numbers[numbers != 0] for member in lists.value for numbers in [member.numbers()]]  # 0: island
    areas = np.repeat(np.arange(len(others)), [len(numbers) for numbers in others])
    links = np.array([areas, np.nan_to_num(np.concatenate(others)) - 1]).astype(int)
    weights = np.ones(len(areas))
    if item.is_a("listw"):
        weights = np.concatenate([member.numbers() for member in item.member("weights").value])
    named = lists.attributes.get("region.id") or item.attribute("region.id")
    ids = [word or "" for word in named.strings()]
    if named.is_a("factor"):
        levels = named.words("levels")
        ids = [levels[code - 1] for code in named.value]
    return len(others), [word.strip() for word in ids], links, weights


def _from_sparse(item: RObject) -> tuple[int, list[str], np.ndarray, np.ndarray]:
    size, width = item.attribute("Dim").value
    ends = [item.attribute(key).value for key in ("i", "j") if key in item.attributes]
    weights = item.attribute("x").numbers() if "x" in item.attributes else np.ones(len(ends[0]))
    if len(ends) == 1:  # `p` says where each column, or each row, starts
        starts = np.searchsorted(item.attribute("p").value, np.arange(len(weights)), side="right") - 1
        ends.insert("i" in item.attributes, starts)
    links = np.array(ends, dtype=int)
    if item.words("class")[0][1] == "s":  # a symmetric matrix keeps one triangle
        links, weights = np.hstack([links, links[::-1]]), np.tile(weights, 2)
    rows, columns = (dimension_names(item.attribute("Dimnames"), axis) for axis in (0, 1))
    if rows and sorted(rows) == sorted(columns):
        positions = {area: position for position, area in enumerate(rows)}
        links[1] = np.array([positions[area] for area in columns])[links[1]]
    return int(size) if size == width else 0, rows or columns, links, np.nan_to_num(weights)
