"""The nested-error model of Battese, Harter and Fuller."""

from collections.abc import Iterator, Sequence

from sae_dash.core import Fit
from sae_dash.language import later, say
from sae_dash.project.tables import Workspace
from sae_dash.project.tables.preparation import ColumnNames

from ._calls import Call, means_obstacle, resampling_arguments, unit_call
from ._kind import Kind, Option, Traits
from ._options import bootstrap_options, cells_obstacle, choice_among
from ._words import covariates_in_words, unsampled_in_words


def _options(workspace: Workspace) -> Iterator[Option]:
    yield choice_among("mse", ["analytical", "bootstrap"])
    if workspace.analysis.model.mse == "bootstrap":
        yield from bootstrap_options()


def _call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    model = workspace.analysis.model
    return unit_call("bhf", workspace).with_arguments(mse=model.mse, **resampling_arguments(model))


def _in_words(fit: Fit, names: ColumnNames) -> list[str]:
    return [
        say(
            "The estimates come from the nested-error model of Battese, Harter and Fuller. It relates each "
            "surveyed unit's value to {covariates}, with a random effect for each area, and is fitted by "
            "restricted maximum likelihood (REML). The regression is applied to each area's population "
            "means, and corrected by the area's own sample: the larger the sample, the more so.",
            covariates=covariates_in_words(fit, names),
        ),
        unsampled_in_words(fit, say("the regression alone gives the estimate")),
    ]


NESTED_ERROR = Kind(
    name=later("Nested error"),
    hint="unit level",
    use="For a mean, where the covariates are known for each sampled unit.",
    needs="population",
    flags=frozenset({"mse"}),
    obstacle=lambda workspace: means_obstacle(workspace) or cells_obstacle(workspace),
    traits=lambda model: Traits(unit_level=True),
    options=_options,
    call=_call,
    in_words=_in_words,
)
