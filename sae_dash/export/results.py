"""One indicator's figures as they are published. Pages and outputs select from them, and format them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import pandas as pd

from sae_dash.core.judging import Ranking, Rule
from sae_dash.core.results import Across
from sae_dash.core.totals import ALL_AREAS
from sae_dash.figures import MapView, Whole
from sae_dash.figures.layers import OF_ESTIMATES
from sae_dash.figures.precision import Digits
from sae_dash.figures.release import is_benchmarked

from .change import Change
from .digits import count_digits

Level = Literal["areas", "regions", "whole"]
LEVELS: tuple[Level, ...] = ("areas", "regions", "whole")


@dataclass(frozen=True, eq=False)
class Slice:
    """One period or group. Each table has the published numbers, any counts, and `flag`.

    Attributes:
        areas: The area table, with `rank`, and `against_whole` and `against_region`: 1 for clearly above,
            -1 for clearly below, and else 0.
        regions: By name, with `level`, `is_main` for those that the areas name, `areas` and `against_whole`.
            One whose errors have not been worked out has no flag.
        whole: A row for all areas together, or none.
        rankings: By level, and "highest" or "lowest". They leave out what may not be published.
        has_own_ranks: The ranges of the ranks are the fit's own, from its posterior.
    """

    areas: pd.DataFrame
    regions: pd.DataFrame
    whole: pd.DataFrame
    rankings: Mapping[tuple[Level, str], Ranking] = field(default_factory=dict)
    has_own_ranks: bool = False

    def at(self, level: Level) -> pd.DataFrame:
        return self._main_regions if level == "regions" else getattr(self, level)

    @cached_property
    def _main_regions(self) -> pd.DataFrame:
        return self.regions[self.regions["is_main"]]

    @property
    def national(self) -> float | None:
        values = self.whole["estimate"].dropna()
        return float(values.iloc[0]) if len(values) else None

    @cached_property
    def totals(self) -> pd.DataFrame | None:
        """The regions and the whole in one table, as far as their errors are known."""
        regions = self.regions
        if not regions["is_main"].all():  # or a model's own level would pass for the areas' regions
            regions = regions.set_axis(regions["level"] + ": " + regions.index.astype(str))
        table = pd.concat([regions, self.whole]).rename_axis("region")
        return table[table["mse"].notna()] if table["mse"].notna().any() else None

    def tally(self, level: Level = "areas") -> tuple[int, int] | None:
        """How many published figures are clearly above the whole, and how many clearly below."""
        table = self.at(level)
        verdicts = table["against_whole"][table["flag"] != "suppress"].dropna()
        return (int((verdicts > 0).sum()), int((verdicts < 0).sum())) if len(verdicts) else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """Attributes:
    slices: By period or group, with any sum of the groups first; under "" where there are neither.
    digits: By level, for every period and group.
    edges: Of the map's classes for areas and for regions, in displayed units.
    even_classes: The classes hold about as many figures each.
    times: Each period's place in time.
    benchmark_notes: By slice. They are in English, and may name areas.
    totals_notes: On the errors of the regions, or why there are no regions.
    outsiders: The same with nothing that the public may not see; None if these are that already.
    """

    rule: Rule
    across: Across | None = None
    slices: Mapping[str, Slice]
    change: Change | None = None
    digits: Mapping[Level, Digits]
    edges: Mapping[Level, tuple[float, ...]]
    even_classes: bool = True
    times: Mapping[str, float] = field(default_factory=dict)
    benchmark_notes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    totals_notes: tuple[str, ...] = ()
    outsiders: "Results | None" = None

    @property
    def public(self) -> "Results":
        return self.outsiders or self

    @property
    def foremost(self) -> str:
        """What stands for the indicator: the latest period, or the groups together if that is known."""
        return list(self.slices)[0 if self.across == "group" else -1]

    @property
    def benchmarked(self) -> list[str]:
        return [label for label, each in self.slices.items() if is_benchmarked(each.areas)]

    def whole(self, label: str) -> Whole | None:
        value = self.slices[label].national
        return None if value is None else Whole(value, self.digits["whole"].format(value))

    def series(self, id: str | None = None) -> pd.DataFrame:
        """One area, or the whole, in each period."""
        tables = {label: each.whole if id is None else each.areas for label, each in self.slices.items()}
        place = id or ALL_AREAS
        rows = {label: table.loc[place] for label, table in tables.items() if place in table.index}
        series = pd.DataFrame(rows).T.reindex(columns=["estimate", "lower", "upper", "direct"]).astype(float)
        times = pd.Series(self.times).reindex(series.index)
        return series.assign(time=times, benchmarked=series.index.isin(self.benchmarked))

    @property
    def trend(self) -> pd.DataFrame | None:
        return series if self.across == "period" and len(series := self.series()) > 1 else None

    def map_view(self, label: str, **choices: object) -> MapView:
        """With one scale for every period or group, the published classes, and the figures' digits."""
        layer, digits = choices.get("layer", "estimate"), None
        if layer in OF_ESTIMATES:
            digits = self.digits["areas"]
        elif layer == "change" and self.change:
            digits = self.change.digits["areas"]
        elif layer == "count" and "count" in self.slices[label].areas:
            digits = count_digits(self.slices[label].areas)
        facts = {
            "periods": tuple(each.areas for each in self.slices.values()) if self.across else (),
            "span": (self.change.start, self.change.end) if self.change else ("", ""),
            "of_groups": self.across == "group",
            "edges": self.edges["areas"],
            "digits": digits,
        }
        hiding = {} if self.outsiders else {"hide_suppressed": True, "side_by_side": False}
        return MapView(**{"classes": "published", **choices, **facts, **hiding})  # type: ignore[arg-type]
