"""All of a project's indicators, and the data files that hold them together."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from sae_dash.figures import FLAG_LABELS
from sae_dash.figures.text import shown_label
from sae_dash.language import digits_in, say

from . import facts
from .cells import Row, Sheet, Style
from .definition import DEFINITION_LABELS
from .delimited import frame_csv
from .edition import Edition
from .publication import Publication
from .sheets import HEADER, data_sheets
from .words import rule_in_words
from .xlsx import sheets_as_xlsx

_NOT_IN_SHEET_NAMES = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_LONGEST_SHEET_NAME = 31


@dataclass(frozen=True)
class Office:
    """Who publishes. All of it is users' input: the logo is the uploaded file as it came."""

    name: str = ""
    accent: str | None = None  # "#rrggbb"
    logo: bytes | None = None


@dataclass(frozen=True, eq=False)
class Release:
    """What may be shown, and in which words.

    `missing` says, by title, why an indicator has no figures. It may name files, columns and areas."""

    project: str
    indicators: Sequence[Publication]
    missing: Mapping[str, str] = field(default_factory=dict)
    office: Office = Office()
    lead: str = ""  # the key of the indicator that the atlas opens on
    edition: Edition | None = None
    confidential_sheets: Sequence[Sheet] = ()

    @property
    def public(self) -> bool:
        return self.indicators[0].public

    def titles(self, *, in_english: bool = False) -> list[str]:
        """One for each indicator, and no two alike."""
        titles = pd.Series(
            [(in_english and each.english_label) or each.undated.label for each in self.indicators]
        )
        number = titles.groupby(titles).cumcount() + 1
        return titles.where(~titles.duplicated(keep=False), titles + " " + number.astype(str)).tolist()

    def rows(self) -> pd.DataFrame:
        """Long: by area id, a row for each indicator, period and group."""
        parts = zip(self.titles(), self.indicators, strict=True)
        rows = pd.concat(
            each.long_estimates(credit=each.credit).assign(indicator=title) for title, each in parts
        )
        first = [name for name in ("indicator", "period", "group") if name in rows]
        return rows[[*first, *rows.columns.drop(first)]]

    def overview(self) -> pd.DataFrame:
        """As text, a row for each indicator, and for each of its groups."""
        rows = [
            {
                say("Indicator"): title,
                say("Finding"): _finding(view),
                **{
                    FLAG_LABELS[flag]: digits_in(f"{count:,}")
                    for flag, count in facts.flag_counts(view).items()
                },
                say("Warning"): each.warning,
            }
            for title, each in zip(self.titles(), self.indicators, strict=True)
            for view in each.leading_views()
        ]
        for title, reason in self.missing.items():
            rows.append(
                {
                    say("Indicator"): title,
                    say("Finding"): say("No estimates."),
                    say("Warning"): "" if self.public else reason,
                }
            )
        return pd.DataFrame(rows).fillna("")


def _finding(view: Publication) -> str:
    return f"{shown_label(view.shown_label)}. {view.headline}" if view.across else view.headline


def collection_csv(collection: Release) -> bytes:
    return frame_csv(collection.rows()).encode("utf-8-sig")


def collection_xlsx(collection: Release) -> bytes:
    """An overview with methods and definitions; a sheet for each indicator; and its regions and changes."""
    overview, sheets = collection.overview(), []
    views = [view for each in collection.indicators for view in each.leading_views()]
    overview[say("Method")] = pd.Series(
        [
            f"{view.method} {rule_in_words(view.rule, view.modelled)} {view.further_credit}".strip()
            for view in views
        ]
    )
    widths = [32, 48, 10, 12, 10, 40, 120]
    defined = pd.DataFrame([view.definition.labelled() for view in views])
    for label in filter(defined.__contains__, DEFINITION_LABELS.values()):
        overview[label] = defined[label]
        widths.append(min(int(defined[label].str.len().max()) + len(label), 60))
    if collection.edition:
        overview[say("Edition")] = collection.edition.in_words()
        widths.append(40)
    for number, (title, each) in enumerate(zip(collection.titles(), collection.indicators, strict=True), 1):
        name = f"{number} {_NOT_IN_SHEET_NAMES.sub(' ', title)}"[:_LONGEST_SHEET_NAME].strip()
        for place, sheet in enumerate(data_sheets(each)):
            sheets.append(
                replace(sheet, name=f"{number} {sheet.name}"[:_LONGEST_SHEET_NAME] if place else name)
            )
    rows: list[Row] = [[(heading, HEADER) for heading in overview]]
    rows += [[(text or None, Style(wrap=True)) for text in row] for row in overview.fillna("").to_numpy()]
    sheets += () if collection.public else collection.confidential_sheets
    return sheets_as_xlsx([Sheet(say("Overview"), widths, rows, is_table=True), *sheets])
