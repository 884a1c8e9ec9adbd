"""The change between two periods or the gap between two groups, and the words for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sae_dash.core.totals import ALL_AREAS
from sae_dash.figures import CHANGE_LABELS, GAP_LABELS, Measure, difference_title
from sae_dash.figures.precision import Digits
from sae_dash.language import later, listed, say, say_count

_ABOUT_CHANGE = later(
    "A change counts as beyond chance by a rule that allows for the number of areas: of those marked, at "
    "most 1 in 20 is expected to be chance. Part of an area's change is the trend that all areas share."
)
_ABOUT_GAP = later(
    "A gap counts as beyond chance by a rule that allows for the number of areas: of those marked, at "
    "most 1 in 20 is expected to be chance. Part of an area's gap is the one that all areas share."
)
_COLUMNS = ("name", "region", "start", "end", "change", "lower", "upper", "mse", "p_value", "flag", "verdict")


@dataclass(frozen=True, eq=False)
class Change:
    """Both tables have start, end, change, lower, upper, mse, p_value, flag and verdict.

    Attributes:
        regions: And the whole, which comes last. There may be no rows.
        digits, end_digits: By level, those of the changes and those of the figures at their ends.
        benchmarked: The periods or groups that are, unless all are.
    """

    start: str
    end: str
    areas: pd.DataFrame  # with name, and any region
    regions: pd.DataFrame
    digits: Mapping[Any, Digits]
    end_digits: Mapping[Any, Digits]
    benchmarked: tuple[str, ...] = ()
    of_groups: bool = False

    @property
    def noun(self) -> str:
        return say("Gap") if self.of_groups else say("Change")

    @property
    def heading(self) -> str:
        return difference_title(self.start, self.end, self.of_groups)

    @property
    def about(self) -> str:
        return say(_ABOUT_GAP if self.of_groups else _ABOUT_CHANGE)

    @property
    def verdicts(self) -> Mapping[str, str]:
        return GAP_LABELS if self.of_groups else CHANGE_LABELS

    @property
    def notes(self) -> list[str]:
        said = say(
            "The figures for {labels} are benchmarked and the others are not, so part of any difference "
            "between them comes from that adjustment.",
            labels=listed(self.benchmarked, 12),
        )
        return [said] if self.benchmarked else []

    def at(self, level: str) -> pd.DataFrame:
        if level == "areas":
            return self.areas
        return self.regions[(self.regions.index == ALL_AREAS) == (level == "whole")]

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.filter(_COLUMNS).assign(verdict=rows["verdict"].map(self.verdicts))

    def on_map(self, table: pd.DataFrame) -> pd.DataFrame:
        """An area table for the map of the change, whose flags are those of the change."""
        areas = self.areas
        return table.assign(
            change=areas["change"].astype(float),
            change_verdict=areas["verdict"],
            flag=areas["flag"],
        )

    def rows(self) -> pd.DataFrame:
        """For a data file."""
        noun = "group" if self.of_groups else "period"
        return (
            self.areas.filter(_COLUMNS)
            .assign(**{f"start_{noun}": self.start, f"end_{noun}": self.end})
            .rename_axis("id")
        )

    def findings(self, measure: Measure) -> list[str]:
        return [self.in_words(measure), self.overall_in_words(measure), *self.notes]

    def in_words(self, measure: Measure) -> str:
        shown = self.areas["verdict"][self.areas["flag"] != "suppress"].dropna()
        rose, fell = int((shown == "rise").sum()), int((shown == "fall").sum())
        among = say_count("the {count} area", "the {count} areas", len(shown))
        if len(shown) < len(self.areas):
            among = say_count(
                "the {count} area that can be published",
                "the {count} areas that can be published",
                len(shown),
            )
        parts = {
            "title": measure.title,
            "start": self.start,
            "end": self.end,
            "areas": among,
            "rose": rose,
            "fell": fell,
        }
        if self.of_groups and not len(shown):
            return say(
                "No area's figures are precise enough to publish a gap between {start} and {end}.", **parts
            )
        if self.of_groups and not rose + fell:
            return say(
                "{title} does not clearly differ between {start} and {end} in any of {areas}.", **parts
            )
        if self.of_groups:
            return say(
                "{title} is clearly higher for {end} than for {start} in {rose}, "
                "and clearly lower in {fell}, of {areas}.",
                **parts,
            )
        if not len(shown):
            return say(
                "No area's figures are precise enough to publish a change from {start} to {end}.", **parts
            )
        if rose and fell:
            return say(
                "{title} rose in {rose} and fell in {fell} of {areas} from {start} to {end}, beyond chance.",
                **parts,
            )
        if rose:
            return say("{title} rose in {rose} of {areas} from {start} to {end}, beyond chance.", **parts)
        if fell:
            return say("{title} fell in {fell} of {areas} from {start} to {end}, beyond chance.", **parts)
        return say("{title}: none of {areas} changed beyond chance from {start} to {end}.", **parts)

    def overall_in_words(self, measure: Measure) -> str:
        if (rows := self.at("whole").dropna(subset="lower")).empty:
            return ""
        whole, digits, ends = rows.iloc[0], self.digits["whole"], self.end_digits["whole"]
        parts = {"first": ends.format(whole["start"]), "last": ends.format(whole["end"])}
        parts |= {name: digits.plain(whole[name], "+") for name in ("change", "lower", "upper")}
        parts["change"] = measure.in_points(parts["change"])
        if self.of_groups:
            said = say(
                "Over all areas it is {last} for {end} and {first} for {start}: a gap of {change} "
                "(95% interval {lower} to {upper})",
                start=self.start,
                end=self.end,
                **parts,
            )
        else:
            said = say(
                "Over all areas it went from {first} to {last}: {change} (95% interval {lower} to {upper})",
                **parts,
            )
        return (
            say("{finding}, which could be chance.", finding=said)
            if whole["verdict"] == "none"
            else f"{said}."
        )
