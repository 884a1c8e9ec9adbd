"""What a tab shows. No figure and no output depends on it. A project keeps the last one, for a new tab."""

from collections.abc import Mapping
from typing import Any

from ._edits import changed, parts_of, value_in
from ._settings import Analysis, MapSettings
from ._sources import Part

PREFIX = "view."
_SCALE = ("low", "high", "breaks")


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
    scales: dict[str, dict[str, Any]] = {}  # typed for a layer that is not on screen, by indicator and layer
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

        if (layer := changes.get(f"{PREFIX}map.layer", ...)) is not ...:
            changes = self._scale_of(analysis, layer) | dict(changes)
        return changed(self, [(steps(path), value) for path, value in changes.items()])

    def _scale_of(self, analysis: Analysis, layer: object) -> dict[str, Any]:
        """A scale belongs to the layer that it was typed for, and comes back with it."""
        old, key = self.map_of(analysis), analysis.indicator_key
        scales = self.scales | {
            f"{key} {old.layer}": old.model_dump(include=set(_SCALE), exclude_defaults=True)
        }
        new = scales.pop(f"{key} {layer}", {})
        kept = {name: scale for name, scale in scales.items() if scale}
        return {f"{PREFIX}scales": kept} | {f"{PREFIX}map.{name}": new.get(name) for name in _SCALE}
