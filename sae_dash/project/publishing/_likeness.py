"""Whether an indicator's earlier and later figures are of the same thing."""

from dataclasses import dataclass

import pandas as pd

from sae_dash.project.state import Analysis, alone, quantity_in_words, steps

# The typical figure of a renamed column is within this factor of what it was.
_RENAMED_WITHIN = 2
# Beyond this factor, a column that has kept its name has probably changed its unit.
_SAME_UNIT_WITHIN = 5


def asked(analysis: Analysis, key: str) -> Analysis:
    """The analysis turned to one published indicator, by its key."""
    subject, _, part = key.partition(":")
    own = alone(analysis, subject)
    model, data = own.models[own.chosen], own.data
    if part in model.companions:
        columns = data.columns.model_copy(update={"response": part})
        design = data.design.model_copy(update={"response": part, "question": "mean"})
        data = data.model_copy(update={"columns": columns, "design": design})
    elif part:
        model = model.model_copy(update={"indicator": part})
    return own.model_copy(update={"data": data, "active": own.chosen, "models": {own.chosen: model}})


@dataclass(frozen=True, eq=False)
class Side:
    """One indicator's rows of a table of figures. `beside` are the quantities of that whole table."""

    rows: pd.DataFrame
    analysis: Analysis
    beside: frozenset[str]

    def fact(self, column: str) -> str:
        return str(self.rows[column].iloc[0])

    @property
    def is_share(self) -> bool:
        return bool(self.rows["is_share"].iloc[0])

    @property
    def size(self) -> float:
        return float(self.rows["estimate"].abs().mean())


def obstacle(old: Side, new: Side) -> str:
    """Why a difference between them would mean nothing; empty if they can be compared."""
    if old.is_share != new.is_share:
        return "it was a share and is now a number" if old.is_share else "it was a number and is now a share"
    first, second = old.analysis.data, new.analysis.data
    if (
        first.is_counted
        and second.is_counted
        and not old.is_share
        and first.columns.per != second.columns.per
    ):
        return f"it was a rate per {first.columns.per:,.10g} and is now per {second.columns.per:,.10g}"
    if old.fact("quantity") == new.fact("quantity") or _may_be_renamed(old, new):
        return ""
    return f"it was {_quantity(old)} and is now {_quantity(new)}"


def cautions(old: Side, new: Side) -> list[str]:
    """For two that can be compared."""
    found = []
    if old.fact("quantity") != new.fact("quantity"):
        found.append(
            f"It was {_quantity(old)} and is now {_quantity(new)}, which is taken as the same thing under "
            "a new name. If it is not, the differences mean nothing."
        )
    units = old.fact("unit"), new.fact("unit")
    is_one_language = old.analysis.publisher.language == new.analysis.publisher.language
    if is_one_language and all(units) and units[0] != units[1]:
        found.append(f"The unit was {units[0]} and is now {units[1]}. Nothing has been converted.")
    elif not _are_within(old, new, _SAME_UNIT_WITHIN):
        found.append("The figures are of quite another size than they were. Check their unit.")
    was, now = (_latest_is_benchmarked(side) for side in (old, new))
    if was != now:
        found.append("It was benchmarked, and is not now." if was else "It is benchmarked now, and was not.")
    return found


def _latest_is_benchmarked(side: Side) -> bool:
    rows = side.rows
    return bool(rows["benchmarked"][rows["period"] == rows["period"].iloc[-1]].any())


def _quantity(side: Side) -> str:
    return f"“{quantity_in_words(side.fact('quantity'))}”"


def _are_within(old: Side, new: Side, factor: float) -> bool:
    return max(old.size, new.size) <= factor * min(old.size, new.size)


def _may_be_renamed(old: Side, new: Side) -> bool:
    """Within one file, another column is another thing, unless a step renames it."""
    statistics = {_statistic(side.analysis) for side in (old, new)} - {None}
    if len(statistics) > 1 or old.fact("quantity") in new.beside or new.fact("quantity") in old.beside:
        return False
    first, second = old.analysis.data.survey, new.analysis.data.survey
    if first and second and (first.file.digest, first.reading) == (second.file.digest, second.reading):
        return _as_uploaded(old) == _as_uploaded(new)
    return _are_within(old, new, _RENAMED_WITHIN)


def _statistic(own: Analysis) -> tuple | None:
    """What is worked out, whatever the columns are called. A table of estimates does not say."""
    design = own.data.design
    shape = own.model.indicator, bool(design.unit_size), bool(design.subpopulation)
    return shape if own.data.kind == "unit" else None


def _as_uploaded(side: Side) -> list[str]:
    parts, survey = side.fact("quantity").split(":"), side.analysis.data.survey
    for step in reversed(survey.steps if survey else ()):
        if isinstance(step, steps.Rename):
            earlier = {new: old for old, new in step.names.items()}
            parts = [earlier.get(part, part) for part in parts]
    return parts
