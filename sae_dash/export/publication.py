"""Everything that an output may say of one indicator: its figures, and the words that go with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from sae_dash.core import Fit
from sae_dash.core.judging import Rule
from sae_dash.core.results import Across
from sae_dash.core.totals import ALL_GROUPS
from sae_dash.figures import MapView, Measure, Whole
from sae_dash.figures.precision import Digits
from sae_dash.figures.release import (
    COUNTS,
    MODEL_PREFIX,
    PUBLISHED_NUMBERS,
    RANK_LIMITS,
    has_values,
    is_benchmarked,
    is_survey_alone,
)
from sae_dash.language import say

from .cells import Sheet
from .change import Change
from .definition import Definition
from .edition import Edition
from .results import Results, Slice
from .words import headline

_WORKING = ("direct", "direct_mse", "direct_cv", "synthetic", "gamma")
_LEFT_OUT = ("loo_error", "loo_pit")


@dataclass(frozen=True, kw_only=True, eq=False)
class Publication:
    """An indicator's chosen model, ready to be written out.

    Attributes:
        key: Names the indicator in an address.
        undated: What is estimated, apart from the periods or groups that the results have.
        results: In full. Outputs read `figures`, which keeps to what their readers may see.
        label: The period or group that `table` is of. By default the one that stands for the indicator.
        fit: Narrowed to one indicator.
        method: How the estimates were made, in words.
        modelled: False for the survey's own estimates.
        doubts: Reasons not to trust the figures, in words that name no area.
        bias_finding: What the test for bias found. It may name regions.
        settings: Rows of section, name and value. They and the notes are in English.
        models: The comparison of models, as text.
        credit: Where the data come from. Every output shows it.
        further_map: The choices for a map that the report has beside the usual ones.
        better: Which way is the good one, if either is.
        gains: Where several indicators were fitted together, what each gains, as text.
        english_label: Of the undated measure, for links and names of columns, which are the same in every
            language, and whatever readers call the columns.
        term_names: What readers call the fit's coefficients.
        confidential_sheets: Further ones for the workbook, unless it is public.
        public: Hold only what the public may see. Notes, settings and tables of regions are left out too:
            they can name an area, or give its value by subtraction.
    """

    project: str
    key: str = ""
    undated: Measure
    results: Results
    label: str | None = None
    model_name: str
    fit: Fit
    method: str
    modelled: bool = True
    doubts: Sequence[str] = ()
    bias_finding: str = ""
    settings: Sequence[tuple[str, str, str]] = ()
    data_notes: Sequence[str] = ()
    benchmark_notes: Sequence[str] = ()
    models: pd.DataFrame | None = None
    credit: str = ""
    geojson: dict | None = None
    further_map: Mapping[str, Any] | None = None
    better: Literal["higher", "lower"] | None = None
    gains: pd.DataFrame | None = None
    public: bool = False
    office: str = ""
    english_label: str = ""
    definition: Definition = field(default_factory=Definition)
    term_names: Mapping[str, str] = field(default_factory=dict)
    edition: Edition | None = None
    confidential_sheets: Sequence[Sheet] = ()

    @property
    def figures(self) -> Results:
        return self.results.public if self.public else self.results

    @property
    def shown_label(self) -> str:
        return self.results.foremost if self.label is None else self.label

    @property
    def shown(self) -> Slice:
        return self.figures.slices[self.shown_label]

    @property
    def table(self) -> pd.DataFrame:
        return self.shown.areas

    @property
    def checked_table(self) -> pd.DataFrame:
        """The area table that has the model's diagnostics, which the groups together lack."""
        return next(view.table for view in (self, *self.views()) if view.shown_label != ALL_GROUPS)

    @property
    def across(self) -> Across | None:
        return self.results.across

    @property
    def measure(self) -> Measure:
        return self.undated.within(self.across, self.shown_label)

    @property
    def rule(self) -> Rule:
        return self.results.rule

    @property
    def digits(self) -> Digits:
        """Those of the areas' estimates."""
        return self.results.digits["areas"]

    @property
    def whole(self) -> Whole | None:
        return self.figures.whole(self.shown_label)

    @property
    def change(self) -> Change | None:
        return self.figures.change

    @property
    def byline(self) -> str:
        released = self.edition.in_words() if self.edition else ""
        return " · ".join(filter(None, [self.office, self.project, released]))

    @property
    def further_credit(self) -> str:
        """The credit, unless the definition gives it as the source."""
        return "" if self.credit.strip() == self.definition.source else self.credit

    @property
    def is_benchmarked(self) -> bool:
        return bool(self.results.benchmarked)

    @property
    def headline(self) -> str:
        """Of the direct estimates, only the median of their CVs is in it."""
        return headline(
            self.results.slices[self.shown_label].areas.assign(flag=self.table["flag"]), self.rule
        )

    @property
    def warning(self) -> str:
        """What is wrong with the fit, in words for any reader; empty when nothing is."""
        faults = list(self.doubts)
        if not self.fit.converged:
            faults.append(
                say("The calculation did not converge on a final answer, so these figures are provisional.")
            )
        if self.fit.on_boundary:
            faults.append(
                say(
                    "The calculation ended on a boundary of what the method allows, "
                    "so these figures may look more certain than they are."
                )
            )
        return " ".join(faults)

    def views(self) -> list["Publication"]:
        """One for each period or group."""
        return [replace(self, label=label) for label in self.results.slices]

    def leading_views(self) -> list["Publication"]:
        """Those that a report goes through: every group, or else the latest period."""
        return self.views() if self.across == "group" else [self]

    def map_view(self, **choices: object) -> MapView:
        return self.figures.map_view(self.shown_label, **choices)

    def estimates(self, **constants: str) -> pd.DataFrame:
        """The rows of every data file, by id. `estimate` is always the published figure.

        Each of the `constants` that is not empty becomes a column.
        """
        areas = self.table
        frame = areas[["name", *["region"] * has_values(areas, "region"), *PUBLISHED_NUMBERS, "flag"]]
        if not self.public:
            own = [MODEL_PREFIX + name for name in PUBLISHED_NUMBERS] * is_benchmarked(areas)
            working = [] if is_survey_alone(areas) else [n for n in _WORKING if has_values(areas, n)]
            frame = frame.join(areas[[*own, *working, "sampled"]])
        texts = {name: text for name, text in {"warning": self.warning, **constants}.items() if text}
        # Programs may read the columns by their place, so later additions come last.
        ranks = [name for name in RANK_LIMITS if has_values(areas, name)]
        later = [*_LEFT_OUT * has_values(areas, "loo_pit"), *filter(areas.__contains__, COUNTS)]
        later = [*ranks, *later] if self.shown.has_own_ranks else [*later, *ranks]
        return frame.assign(**texts).join(areas[later]).rename_axis("id")

    def long_estimates(self, **constants: str) -> pd.DataFrame:
        """Those rows for every period or group."""
        rows = pd.concat(view._dated(view.estimates(**constants)) for view in self.views())
        last = [] if self.shown.has_own_ranks else [name for name in RANK_LIMITS if name in rows]
        return rows[[*rows.columns.drop(last), *last]]

    @property
    def regions(self) -> pd.DataFrame | None:
        return None if self.public else self.shown.totals

    def long_regions(self) -> pd.DataFrame | None:
        parts = [view._dated(rows) for view in self.views() if (rows := view.regions) is not None]
        return pd.concat(parts) if parts else None

    def _dated(self, rows: pd.DataFrame) -> pd.DataFrame:
        labels = {name: label for name in ("period", "group") if (label := getattr(self.measure, name))}
        return rows.assign(**labels)[[*labels, *rows]]
