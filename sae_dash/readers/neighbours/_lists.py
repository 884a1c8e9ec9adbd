"""Text files that start with their number of areas: GeoDa's GAL and GWT, and INLA's graphs."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.readers.cells import TableOptions, as_utf8
from sae_dash.readers.files import Limits, first_bytes

from ._links import NeighbourFile, checked

Lines = list[tuple[int, list[str]]]  # the number and the words of each line that has any
_GAL_START = re.compile(r"\s*(?:\d+|0 +\d+(?: +[^\r\n,;]*)?)[ \t]*[\r\n]+\s*[^\r\n,;]+[ \t]\d+[ \t]*[\r\n]")
_GWT_START = re.compile(
    r"\s*(?:\d+|0[ \t]+\d+(?:[ \t]+(?![-+.\deE]+\s*[\r\n])[^\r\n]*)?)[ \t]*[\r\n]+"
    r'(?:[ \t]*(?:"[^"]*"|[^\s,;]+)[ \t]){2}[ \t]*[-+]?[.\d][-+.\deE]*[ \t]*(?:[\r\n]|$)'
)
_GRAPH_START = re.compile(r"\s*\d+[ \t]*[\r\n][\d\s]+$")
_ROW_NUMBERS = "The file's ids may be only row numbers. Check that they are the ids of your areas."


def read_listed_neighbours(
    path: Path, name: str, options: TableOptions, limits: Limits
) -> NeighbourFile | None:
    """None if the file is in none of these forms."""
    start = first_bytes(path, 4096).replace(b"\x00", b"").decode("latin-1").lstrip("\xef\xbb\xbf\xff\xfe")
    gal, gwt, graph = (pattern.match(start) for pattern in (_GAL_START, _GWT_START, _GRAPH_START))
    if not (gal or gwt or graph):
        return None
    data, _, notes = as_utf8(path.read_bytes(), name, options.encoding)
    limits.check_shape(data.count(b"\n") // 2, 0, name)
    lines = [
        (number, [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)])
        for number, line in enumerate(data.decode().splitlines(), start=1)
        if line.strip()
    ]
    suffix = Path(name).suffix.lower()
    if graph and suffix not in (".gal", ".gwt"):
        # A GAL file can hold the very same numbers, but has an area's neighbours on a line of their own.
        on_one_line = all(len(words) > 1 and words[1] == str(len(words) - 2) for _, words in lines[1:])
        if on_one_line or suffix in (".graph", ".adj"):
            return _read_graph(lines, name)
    try:
        if gwt and suffix != ".gal":
            return _read_gwt(lines, name, notes)
        return _read_gal(lines, name, notes) if gal else None
    except InputError:
        if suffix in (".gal", ".gwt") or len(lines[0][1]) == 1:
            raise
        return None  # pairs whose first id is 0


def _read_graph(lines: Lines, name: str) -> NeighbourFile:
    """For each area: its position, how many neighbours it has, and their positions."""
    words = [word for _, line in lines for word in line]
    numbers = [int(word) for word in words if word.isdecimal() and len(word) < 10]
    size, lists, place = numbers[0] if numbers else 0, {}, 1
    while place + 1 < len(numbers) and numbers[place] not in lists:
        end = place + 2 + numbers[place + 1]
        lists[numbers[place]], place = numbers[place + 2 : end], end
    first = 0 if 0 in lists else 1
    links = np.array([(a, b) for a in lists for b in lists[a]], dtype=int).reshape(-1, 2).T - first
    outside = ((links < 0) | (links >= size)).any() or max(lists, default=0) >= size + first
    if place != len(words) or len(lists) != size or outside:
        raise InputError(
            f"The INLA graph {name} announces {counted(size, 'area')}, but does not list each of them once, "
            "by position, with its number of neighbours and their positions. Export it again."
        )
    return checked(name, "graph", None, size, links, np.ones(links.shape[1]), [])


def _read_gwt(lines: Lines, name: str, notes: list[str]) -> NeighbourFile:
    """Each line is a link. Its third number is often a distance, so even a zero is a link."""
    header, weights = lines[0][1], []
    for number, words in lines[1:]:
        try:
            _, _, weight = words
            weights.append(float(weight))
        except ValueError:
            raise InputError(
                f"Row {number} of the GWT file {name} should give two ids and a weight. Correct it; ids "
                "with spaces need quotation marks."
            ) from None
    codes, ids = pd.factorize(pd.Series([word for _, words in lines[1:] for word in words[:2]]))
    size = int(header[:2][-1])
    if len(ids) > size:
        raise InputError(
            f"The GWT file {name} announces {counted(size, 'area')} but lists {len(ids)}. Export it again."
        )
    unnamed = len(header) < 4 or header[-1].lower() == "unknown"
    if unnamed and all(word.isdecimal() and int(word) <= size for word in ids):
        notes.append(_ROW_NUMBERS)
    return checked(name, "gwt", list(ids), len(ids), codes.reshape(-1, 2).T, np.array(weights), notes)


def _read_gal(lines: Lines, name: str, notes: list[str]) -> NeighbourFile:
    size = int(lines[0][1][:2][-1])
    lists: dict[str, list[str]] = {}
    remaining = iter(lines[1:])
    for number, words in remaining:
        if len(words) != 2 or not words[1].isdecimal() or words[0] in lists:
            raise InputError(
                f"Row {number} of the GAL file {name} should give a new area's id and its number of "
                "neighbours. "
                "Correct it; ids with spaces need quotation marks."
            )
        lists[words[0]] = next(remaining, (0, []))[1] if int(words[1]) else []
        if len(lists[words[0]]) != int(words[1]):
            raise InputError(
                f"Row {number} of the GAL file {name} gives {words[0]} "
                f"{counted(int(words[1]), 'neighbour')}, but "
                f"the next row lists {len(lists[words[0]])}. Correct one of the two."
            )
    if len(lists) != size:
        raise InputError(
            f"The GAL file {name} announces {counted(size, 'area')} but lists {len(lists)}. Export it again."
        )
    positions = {area: position for position, area in enumerate(lists)}
    if unknown := sorted({other for others in lists.values() for other in others} - set(lists)):
        raise InputError(
            f"The GAL file {name} has {listed(unknown)} as neighbours but not as areas. Export it again."
        )
    links = (
        np.array([(positions[a], positions[b]) for a in lists for b in lists[a]], dtype=int).reshape(-1, 2).T
    )
    if len(lines[0][1]) == 1 and set(lists) in ({str(n + base) for n in range(size)} for base in (0, 1)):
        notes.append(_ROW_NUMBERS)
    return checked(name, "gal", list(lists), size, links, np.ones(links.shape[1]), notes)
