"""What a tab shows. No figure and no output depends on it. A project keeps the last one, for a new tab."""

from collections.abc import Mapping
from typing import Any

from ._edits import changed, parts_of, value_in
from ._settings import Analysis, MapSettings
from ._sources import Part

PREFIX = "view."


class SubjectView(Part):
    """None is whatever the analysis leads with."""

    model: str | None = None
    measure: str | None = None  # of a model that estimates several at once
    group: str | None = None
    direct: str | None = None  # the measure on the Direct page


class View(Part):
    subject: str | None = None
    period: str | None = None
    subjects: dict[str, SubjectView] = {}
    maps: dict[str, MapSettings] = {}  # by indicator key, as a scale is in one indicator's units
    release: int | None = None  # that the draft is compared with
    typed: dict[str, str] = {}  # by box: text that waits for its button

    def lasting(self) -> "View":
        """What another tab, perhaps another person's, may start from."""
        return self.model_copy(update={"typed": {}})

    def of(self, analysis: Analysis) -> SubjectView:
        return self.subjects.get(analysis.subject, SubjectView())

    def map_of(self, analysis: Analysis) -> MapSettings:
        return self.maps.get(analysis.indicator_key, MapSettings())

    def value(self, analysis: Analysis, path: str) -> Any:
        """`analysis` is the one on screen, and paths are such as "view.model" and "view.map.layer"."""
        first, *rest = parts_of(path.removeprefix(PREFIX))
        if first == "map":
            return value_in(self.map_of(analysis), rest)
        return value_in(self.of(analysis) if first in SubjectView.model_fields else self, [first, *rest])

    def edited(self, analysis: Analysis, changes: Mapping[str, Any]) -> "View":
        def steps(path: str) -> list[str]:
            first, *rest = parts_of(path.removeprefix(PREFIX))
            if first == "map":
                return ["maps", analysis.indicator_key, *rest]
            return (
                ["subjects", analysis.subject, first] if first in SubjectView.model_fields else [first, *rest]
            )

        if f"{PREFIX}map.layer" in changes:  # a scale belongs to the layer that it was set for
            changes = {f"{PREFIX}map.{name}": None for name in ("low", "high", "breaks")} | dict(changes)
        return changed(self, [(steps(path), value) for path, value in changes.items()])
