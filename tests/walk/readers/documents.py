"""The report and the briefing, and the grids of the pages."""

import re
from decimal import Decimal
from html import unescape

from .. import controls as c
from .figures import ID_OF, NUMBERS, Figures, finite
from .files import labelled_rows
from .text import Rounded, filled, number, numbers, translated


def _all(pattern, html):
    return re.findall(pattern, html, re.DOTALL)


def _plain(html):
    return unescape(re.sub(r"<[^>]*>", "", html)).strip()


class Document:
    def __init__(self, content):
        html = content.decode()
        self.language = re.search(r'<html lang="(\w+)', html)[1]
        self.html = re.sub(r"<(script|style)\b.*?</\1>", "", html, flags=re.DOTALL)
        self.title = _plain(_all(r"<h1.*?</h1>", self.html)[0])
        self.text = _plain(self.html)
        # Each key figure, with the words after it.
        self.cards = [
            tuple(map(_plain, card)) for card in _all(r"<p[^>]*><b\b[^>]*>(.*?)</b>(.*?)</p>", self.html)
        ]

    def number(self, text):
        return number(text, self.language)

    def card(self, *phrases):
        return next(
            (self.number(value) for value, words in self.cards if words in translated(*phrases)), None
        )

    def coverage(self):
        found = (filled(value, c.COVERAGE) for value, _ in self.cards)
        return next((int(each["part"]) for each in found if each and each["part"].isdigit()), None)

    def clearly(self):
        """The numbers of areas that are clearly above and below."""
        for value, words in self.cards:
            if (above := filled(value, *c.AREA_COUNT)) and (below := self.number(words)):
                return int(above["count"]), int(below.value)
        return None

    def whole_change(self):
        said = filled(self.text, *c.WHOLE_CHANGE, whole=False)
        return said and {"start": self.number(said["first"]), "end": self.number(said["last"])}

    def change_sentence(self):
        return " ".join(map(_plain, _all(r'<p class="change">(.*?)</p>', self.html)))

    def listed(self):
        items = _all(r"<li[^>]*>\s*<span[^>]*>([^<]*)</span>(<sup>)?.*?<b>(.*?)</b>", self.html)
        return {
            ID_OF[name]: {"estimate": self.number(value), "flag": "caution" if mark else "publish"}
            for name, mark, value in items
            if name in ID_OF
        }

    def mapped(self):
        """The first map, which is of the estimates. Its last panel is the model's."""
        titles = _all(r"<title>([^<:]*): ([^<]*)</title>", self.html.split('class="legend"')[0])
        found = {ID_OF[name]: self.number(words) for name, words in titles if name in ID_OF}
        return {id: {"estimate": _rounded_like(each, found.values())} for id, each in found.items()}

    def beside_names(self):
        """By area, every number in its rows of tables and on maps."""
        found = {}
        for part in _all(r"<tr.*?</tr>|<title>.*?</title>", self.html):
            text = _plain(part.replace("</td>", "; "))
            for id in (id for name, id in ID_OF.items() if name in text):
                found.setdefault(id, []).extend(numbers(text, self.language))
        return found

    def legend(self):
        first = "".join(self.html.split('class="legend"')[1:2])
        return [self.number(label) for label in _all(r'<span style="left:[^>]*>(.*?)</span>', first)]

    def tables(self):
        figures = Figures()
        for head, body in _all(r"<thead>(.*?)</thead>(.*?)</table>", self.html):
            lines = [list(map(_plain, _all(r"<td.*?</td>", row))) for row in _all(r"<tr.*?</tr>", body)]
            headings = list(map(_plain, _all(r"<th\b.*?</th>", head)))
            figures.add(_with_zeros([*map(self._numeric, labelled_rows(headings, lines))]))
        return figures

    def _numeric(self, row):
        found = {name: self.number(cell) if name in NUMBERS else cell for name, cell in row.items()}
        return _from_points(found) if "%" in row.get("end", "") else found


def _rounded_like(figure, others):
    """A printed 0 does not show how it was rounded, but the figures that share its digits do."""
    steps = [each.step for each in others if each and each.value]
    return Rounded(0, min(steps)) if figure and not figure.value and steps else figure


def _with_zeros(rows):
    for row in rows:
        own = [name for name in ("estimate", "lower", "upper") if name in row and "change" not in row]
        row |= {name: _rounded_like(row[name], map(row.get, own)) for name in own}
        if "count" in row:
            row["count"] = _rounded_like(row["count"], [each["count"] for each in rows])
    return rows


def _from_points(row):
    return row | {name: row[name] / 100 for name in ("change", "lower", "upper") if row.get(name) is not None}


def _as_given(column):
    """A grid may hold rounded figures. They are taken to be as fine as the finest in their column."""
    places = [Decimal(f"{value:.12g}").normalize().as_tuple().exponent for value in column if value]
    step = 10.0 ** min(places, default=0)
    return [None if value is None else Rounded(value, step) for value in column]


def grids(page):
    figures = Figures()
    for grid in filter(None, page.grids()):
        in_points = any(c.IN_POINTS in heading for heading in grid[0])
        rows = labelled_rows(list(grid[0]), [line.values() for line in grid])
        for name in filter(NUMBERS.__contains__, rows[0] if rows else ()):
            for row, figure in zip(rows, _as_given([finite(row[name]) for row in rows]), strict=True):
                row[name] = figure
        figures.add(_from_points(row) if in_points and "change" in row else row for row in rows)
    return figures


def whole_numbers(sentence):
    return {each.value for each in numbers(sentence)}
