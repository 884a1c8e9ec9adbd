"""The poverty line that an indicator's figures were worked out with."""

from contextlib import suppress

from sae_dash import core
from sae_dash.core import InputError
from sae_dash.core.inputs import parse_formula
from sae_dash.core.survey import POVERTY, split_indicator
from sae_dash.language import digits_in, listed, say
from sae_dash.project.models import layers_of, line_in_digits, model_call
from sae_dash.project.tables import MODEL, Workspace, column_names, direct_fit, remembered

from ._indicators import Indicator


def poverty_line_of(indicator: Indicator) -> str:
    """In a sentence. Empty for other measures, and for a table of estimates, whose line is not known."""
    own = indicator.latest
    design, (measure, further) = own.data.design, split_indicator(own.analysis.model.indicator)
    if own.data.kind != "unit" or measure not in POVERTY:
        return ""
    if design.line_column:
        return say("Each unit has its own poverty line.")
    unit = own.for_measure("mean").analysis.indicator.unit  # a line is in the unit of the mean

    def amount(line: float) -> str:
        return line_in_digits(line) + f" ({unit})" * bool(unit)

    if fixed := further or design.threshold:
        return say("The poverty line is {line}.", line=amount(fixed))
    rule = say(
        "{share} of the median of {subject}",
        share=digits_in(f"{design.per_cent_of_median:g}%"),
        subject=column_names(own)(design.response or ""),
    )
    layers = layers_of(indicator.workspace)
    by_group = layers is not None and layers.across == "group"
    if (design.subpopulation or own.data.grouping.shown) and not by_group:
        rule = say("{rule} in this population", rule=rule)
    try:
        lines = _relative_lines(indicator)
    except InputError:  # the data check says why
        return say("The poverty line is {line}.", line=rule)
    if "" in lines:
        return say("The poverty line is {line}, which is {rule}.", line=amount(lines[""]), rule=rule)
    each = listed([f"{line_in_digits(line)} ({label})" for label, line in lines.items()], len(lines))
    parts = {"rule": rule + f" ({unit})" * bool(unit), "lines": each}
    if by_group:
        return say("Each group has its own poverty line, at {rule} in that group: {lines}.", **parts)
    return say("Each period has its own poverty line, at {rule} in that period: {lines}.", **parts)


def _relative_lines(indicator: Indicator) -> dict[str, float]:
    """By period or group."""
    views = indicator.layers()
    if "" not in views:
        return {label: _line_of_the_survey(view) for label, view in views.items()}
    with suppress(InputError):
        if isinstance(recorded := indicator.fit().settings.get("threshold"), float):
            return {"": recorded}
    return {"": _line_of_the_model(views[""])}


def _line_of_the_survey(workspace: Workspace) -> float:
    return float(direct_fit(workspace, workspace.analysis.model.indicator).settings["threshold"])


@remembered(*MODEL)
def _line_of_the_model(workspace: Workspace) -> float:
    """A model that is given the units sets the line itself, without the areas treated as unsampled."""
    call = model_call(workspace)
    given = call.arguments
    if "threshold_share" not in given or "formula" not in given:
        return _line_of_the_survey(workspace)
    kept = {
        name: given[name] for name in ("domains", "weights", "unit_size", "threshold_share") if name in given
    }
    response = parse_formula(given["formula"]).response
    fit = core.direct(response, call.tables["data"], indicators="head_count", **kept)
    return float(fit.settings["threshold"])
