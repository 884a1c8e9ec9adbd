"""The survey's own estimates, as a model that can be published."""

from collections.abc import Sequence

from sae_dash.core import Fit, InputError
from sae_dash.core.survey import split_indicator
from sae_dash.language import Phrases, later, listed, say
from sae_dash.project.tables import Workspace, direct_inputs
from sae_dash.project.tables.preparation import ColumnNames

from ._calls import Call
from ._kind import Kind, Traits
from ._words import poverty_line_in_words

_DESIGN = Phrases({"strata": "strata", "clusters": "clusters", "fpc": "finite population"})


def _call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    data, arguments = direct_inputs(workspace)
    if any(split_indicator(name)[1] for name in workspace.analysis.fitted_indicators):
        raise InputError("Direct estimates take one poverty line at a time. Leave out the further lines.")
    return Call(
        "direct", arguments | {"indicators": list(workspace.analysis.fitted_indicators)}, {"data": data}
    )


def _in_words(fit: Fit, names: ColumnNames) -> list[str]:
    settings = fit.settings
    weighted = say("with the survey weights") if settings.get("weights") else say("without weights")
    design = [words for part, words in _DESIGN.items() if settings.get(part)]
    how = say("a Rao-Wu bootstrap") if fit.replicates else say("linearisation")
    if fit.replicates and settings.get("variance") == "auto":
        how = say(
            "a Rao-Wu bootstrap for the quintile share ratio, and from linearisation for other indicators"
        )
    if replicates := settings.get("replicate_weights"):
        how = say("the survey's {count} replicate weights", count=len(replicates))
    words = [
        say(
            "These are direct estimates: each uses only the survey's units in its own area, {weighted}. "
            "No model is involved, so an area with no sample has no estimate.",
            weighted=weighted,
        ),
        poverty_line_in_words(fit),
    ]
    if fit.estimates["mse"].notna().any():
        words.append(
            say("Variances come from {method}, allowing for the {design}.", method=how, design=listed(design))
            if design
            else say("Variances come from {method}.", method=how)
        )
    return list(filter(None, words))


DIRECT = Kind(
    name=later("Direct"),
    hint="survey only",
    use="Where every area's sample is large enough by itself.",
    needs="microdata",
    modelled=False,
    traits=lambda model: Traits(all_indicators=True),
    options=lambda workspace: (),
    call=_call,
    in_words=_in_words,
)
